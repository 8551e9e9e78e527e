"""What static errors do to a sequence.

A pulse of angle `b` about `e` is rectangular and lasts `pi_length * b / pi`. With errors it is the rotation
by the vector

    b (1 + length_error) ((1 + amplitude_error) e_x, (1 + amplitude_error) e_y, e_z + detuning)

and a delay is a rotation about z at the rate `detuning * pi / pi_length`. With `pi_length=0` the pulses are
ideal: the detuning acts only in the delays, at the rate `detuning * pi / delay_unit`.
"""

import numpy as np
from numpy.typing import ArrayLike

from toggleframe.analysis.inputs import (
    ERRORS,
    Error,
    SequenceLike,
    Timing,
    as_sequence,
    broadcastable,
    check_choice,
    grid_axis,
)
from toggleframe.analysis.kernels.propagation import propagate
from toggleframe.compiler.rotations import FloatArray

_SMALLEST_RESIDUAL = 1e-9
_ROUNDING_PER_PULSE = 1e-13
_PROBE_RATIO = 2**0.125


def robustness_map(
    sequence: SequenceLike,
    flip_errors: ArrayLike,
    detunings: ArrayLike,
    *,
    pi_length: float = 1.0,
    delay_unit: float = 1.0,
) -> FloatArray:
    """The infidelity `1 - |Tr(U0^dagger U) / 2|^2` over flip-angle error and detuning.

    Args:
        sequence: A `Sequence` or an expression. Its pulses are rectangular, at one Rabi rate.
        flip_errors: The amplitude is scaled by `1 + flip_error`. For a tilted pulse that scales only the
            equatorial part of the axis.
        detunings: In units of the Rabi rate, acting during pulses and delays.
        pi_length: How long a pi pulse lasts. 0 makes the pulses ideal, and the unit of detuning is then
            `pi / delay_unit`.
        delay_unit: How long one unit of delay lasts. Only its ratio to `pi_length` matters.

    Returns:
        Shape `(len(flip_errors), len(detunings))`.

    >>> robustness_map("XY4", [0.0, 0.1], [0.0]).round(5).tolist()
    [[0.0], [0.00239]]
    """
    return infidelity(
        sequence,
        amplitude_error=grid_axis(flip_errors, "flip_errors")[:, None],
        detuning=grid_axis(detunings, "detunings"),
        pi_length=pi_length,
        delay_unit=delay_unit,
    )


def length_amplitude_map(
    sequence: SequenceLike,
    length_errors: ArrayLike,
    amplitude_errors: ArrayLike,
    *,
    pi_length: float = 1.0,
    delay_unit: float = 1.0,
) -> FloatArray:
    """The infidelity over pulse-length and amplitude error, shape `(len(length_errors), len(amplitude_errors))`.

    The two errors differ only for tilted pulses. There is no detuning, so the timing has no effect.
    """
    return infidelity(
        sequence,
        length_error=grid_axis(length_errors, "length_errors")[:, None],
        amplitude_error=grid_axis(amplitude_errors, "amplitude_errors"),
        pi_length=pi_length,
        delay_unit=delay_unit,
    )


def infidelity(
    sequence: SequenceLike,
    *,
    length_error: ArrayLike = 0.0,
    amplitude_error: ArrayLike = 0.0,
    detuning: ArrayLike = 0.0,
    pi_length: float = 1.0,
    delay_unit: float = 1.0,
) -> FloatArray:
    """`1 - |Tr(U0^dagger U) / 2|^2` for any mix of the three errors, which broadcast together.

    `length_error` stretches every pulse by `1 + length_error`. The rest is as in `robustness_map`.
    """
    errors = broadcastable(length_error=length_error, amplitude_error=amplitude_error, detuning=detuning)
    return propagate(as_sequence(sequence), errors, Timing(pi_length, delay_unit), as_infidelity=True)[()]


def residual_angle(
    sequence: SequenceLike,
    *,
    length_error: ArrayLike = 0.0,
    amplitude_error: ArrayLike = 0.0,
    detuning: ArrayLike = 0.0,
    pi_length: float = 1.0,
    delay_unit: float = 1.0,
) -> FloatArray:
    """The angle of the rotation `U0^dagger U`, in radians from 0 to pi. Arguments are as in `infidelity`.

    >>> print(f"{np.degrees(residual_angle('KDD', length_error=0.1)):.3f}")
    0.133
    """
    errors = broadcastable(length_error=length_error, amplitude_error=amplitude_error, detuning=detuning)
    residual = propagate(as_sequence(sequence), errors, Timing(pi_length, delay_unit), as_infidelity=False)
    sine = np.sqrt(np.einsum("...i,...i", residual[..., 1:], residual[..., 1:]))
    return 2 * np.arctan2(sine, np.abs(residual[..., 0]))


def compensation_order(
    sequence: SequenceLike, error: Error, *, pi_length: float = 1.0, delay_unit: float = 1.0
) -> int | None:
    """How many orders of one error cancel: the residual angle grows as `error ** (order + 1)`.

    The order is 0 for a plain pulse, and the infidelity's log-log slope is `2 * (order + 1)`. It is read
    from the slope where the residual first reaches about 1e-9, so a term that stays below that counts as
    cancelled. None means that errors up to 100% leave no residual at all.

    >>> compensation_order("BB1", "amplitude"), compensation_order("BB1", "detuning")
    (2, 0)
    """
    check_choice(error, "error", ERRORS)
    sequence, timing = as_sequence(sequence), Timing(pi_length, delay_unit)
    floor = max(_SMALLEST_RESIDUAL, _ROUNDING_PER_PULSE * len(sequence))
    # No residual can exceed the error times the whole angle through which it acts.
    reach = 1 + sequence.angles.sum() + timing.detuning_unit * timing.duration(sequence)
    sizes = _PROBE_RATIO ** np.arange(np.floor(np.log(floor / reach) / np.log(_PROBE_RATIO)), 3)
    probes = tuple(np.array([sizes, -sizes]) if name == error else np.zeros(()) for name in ERRORS)
    # The product over both signs has no odd powers beyond the leading one.
    residuals = propagate(sequence, probes, timing, as_infidelity=True).prod(axis=0) ** 0.25
    visible = np.flatnonzero(residuals[:-2] > floor)
    if not visible.size:
        return None
    near, far = np.diff(np.log(residuals[visible[0] : visible[0] + 3])) / np.log(_PROBE_RATIO)
    slope_at_zero = near - (far - near) / (_PROBE_RATIO**2 - 1)
    return max(round(slope_at_zero) - 1, 0)
