"""The first-order average of spherical tensors of any rank, through Wigner matrices."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from toggleframe.analysis.inputs import Timing, allocate, broadcastable, measurable
from toggleframe.compiler import rotations
from toggleframe.compiler.ir import Sequence
from toggleframe.compiler.operands import SequenceLike, label, whole_number
from toggleframe.compiler.rotations import FloatArray
from toggleframe.errors import ToggleframeError

ComplexArray = NDArray[np.complex128]

MAX_RANK = 200
_ENTRIES_PER_CHUNK = 2**18


def kappa(
    sequence: SequenceLike,
    rank: int,
    *,
    length_error: ArrayLike = 0.0,
    amplitude_error: ArrayLike = 0.0,
    pi_length: ArrayLike = 0.0,
    delay_unit: float = 1.0,
) -> ComplexArray:
    """The time average of `U(t)^dagger T[m] U(t)`, as `sum over m' of kappa[m, m'] T[m']`.

    `T[m]` are the spherical tensor operators of this rank. Both indices run from `-rank` to `rank`, so row
    `rank` is the secular component: its norm is 1 if that is untouched and 0 if it is cancelled.

    Args:
        sequence: A `Sequence` or an expression.
        rank: 1 for a field, 2 for a dipolar or quadrupolar coupling, and so on.
        length_error: Every pulse is stretched by `1 + length_error`, which is the paper's angle error.
        amplitude_error: The equatorial part of every pulse is scaled by `1 + amplitude_error`.
        pi_length: How long a pi pulse lasts, or would last at each pulse's own rate. By default the pulses
            are ideal, as in the paper.
        delay_unit: How long one unit of delay lasts.

    Returns:
        The broadcast shape of the errors, then `(2 rank + 1, 2 rank + 1)`.

    >>> [round(float(np.linalg.norm(kappa("WHH4", rank)[rank])), 3) for rank in (1, 2)]
    [0.577, 0.0]
    """
    sequence, timing = measurable(sequence), Timing(pi_length, delay_unit)
    rank = whole_number(rank, "rank")
    if not 0 <= rank <= MAX_RANK:
        raise ToggleframeError(f"rank must be a whole number from 0 to {MAX_RANK}, not {rank}.")
    size = 2 * rank + 1
    errors = broadcastable(length_error=length_error, amplitude_error=amplitude_error)
    if timing.duration(sequence) == 0:
        raise ToggleframeError(
            f"{label(sequence)} takes no time with these lengths, so there is nothing to average. "
            "Add delays, or give pi_length above 0."
        )
    if timing.has_finite_pulses and np.any(errors[0] <= -1):
        raise ToggleframeError("A finite pulse must last some time: length_error must be above -1.")
    lengths, amplitudes = np.broadcast_arrays(*errors)
    results = allocate((*lengths.shape, 2 * size * size)).view(complex).reshape(-1, size, size)
    batch = max(1, _ENTRIES_PER_CHUNK // ((len(sequence) + 1) * size * size))
    for start in range(0, len(results), batch):
        chosen = slice(start, start + batch)
        results[chosen] = _average(sequence, rank, lengths.flat[chosen], amplitudes.flat[chosen], timing)
    return results.reshape(*lengths.shape, size, size)


def _average(
    sequence: Sequence, rank: int, lengths: FloatArray, amplitudes: FloatArray, timing: Timing
) -> ComplexArray:
    """`kappa` for a list of errors. Arrays run over pulses, then errors."""
    stretch = np.stack([1 + amplitudes, 1 + amplitudes, np.ones_like(amplitudes)], -1) * (
        1 + lengths[:, None]
    )
    vectors = (sequence.angles[:, None] * sequence.axes)[:, None] * stretch
    angles = np.linalg.norm(vectors, axis=-1)
    frames = rotations.propagators(
        rotations.quaternions(angles, vectors / (angles + (angles == 0))[..., None])
    )
    delays = sequence.delays * timing.delay_unit
    durations = np.outer(timing.pulse_durations(sequence), 1 + lengths)

    orders = np.arange(-rank, rank + 1)
    total = np.zeros((len(lengths), len(orders), len(orders)), dtype=complex)
    batch = max(1, _ENTRIES_PER_CHUNK // total.size)
    for start in range(0, len(frames), batch):
        chosen = slice(start, start + batch)
        before = _wigner(rank, *_euler_angles(frames[chosen]))
        total += np.einsum("j,j...->...", delays[chosen], before)
        if timing.has_finite_pulses:
            # About its own axis a pulse is diagonal, and its average over time is a sinc.
            x, y, z = np.moveaxis(vectors[chosen], -1, 0)
            tilt = _wigner(rank, np.arctan2(y, x), np.arctan2(np.hypot(x, y), z), np.zeros_like(z))
            half = angles[chosen, :, None] * orders / 2
            means = durations[chosen, :, None] * np.exp(-1j * half) * np.sinc(half / math.pi)
            during = (tilt * means[..., None, :]) @ tilt.conj().swapaxes(-1, -2)
            total += (during @ before[: len(during)]).sum(axis=0)
    return total.conj() / (delays.sum() + durations.sum(axis=0))[:, None, None]


def _euler_angles(frames: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The angles of `Rz(alpha) Ry(beta) Rz(gamma)`. At a pole the undefined one has no weight."""
    w, x, y, z = np.moveaxis(frames, -1, 0)
    half_sum, half_difference = np.arctan2(z, w), np.arctan2(-x, y)
    return (
        half_sum + half_difference,
        2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)),
        half_sum - half_difference,
    )


def _wigner(rank: int, alpha: FloatArray, beta: FloatArray, gamma: FloatArray) -> ComplexArray:
    """`exp(-i alpha Jz) exp(-i beta Jy) exp(-i gamma Jz)`, with m rising along both indices."""
    orders, basis = np.arange(-rank, rank + 1), _y_eigenvectors(rank)
    first, middle, last = (np.exp(-1j * angle[..., None] * orders) for angle in (alpha, beta, gamma))
    scaled = basis * middle[..., None, :]
    small = (scaled.reshape(-1, len(orders)) @ basis.conj().T).reshape(scaled.shape)
    return first[..., :, None] * small * last[..., None, :]


@functools.lru_cache(maxsize=16)
def _y_eigenvectors(rank: int) -> ComplexArray:
    """Diagonalising Jy is stable at any rank, which the factorial sum for Wigner's d is not."""
    orders = np.arange(-rank, rank)
    raising = np.diag(np.sqrt(rank * (rank + 1) - orders * (orders + 1)), -1)
    return np.linalg.eigh((raising - raising.T) / 2j)[1]
