"""The order of compensation: which power of an error is the first to survive."""

import math

import numpy as np

from toggleframe.analysis.inputs import ERRORS, Error, Timing, check_choice, measurable
from toggleframe.analysis.kernels.program import LEAF, build_program
from toggleframe.analysis.kernels.propagation import propagate
from toggleframe.compiler import rotations
from toggleframe.compiler.ir import Sequence
from toggleframe.compiler.operands import SequenceLike

_CLEAR_RESIDUAL = 1e-6
_ROUNDING_PER_PULSE = 1e-13
_NEGLIGIBLE_SHARE = 1e-4
_PROBE_RATIO = 2**0.125
_CIRCLE = np.exp(2j * math.pi * np.arange(128) / 128)


def compensation_order(
    sequence: SequenceLike, error: Error, *, pi_length: float = 1.0, delay_unit: float = 1.0
) -> int | None:
    """How many powers of one error cancel: the residual angle grows as `error ** (order + 1)`.

    The order is 0 for a plain pulse, and the infidelity's log-log slope is `2 * (order + 1)`. None means
    that errors up to 100% leave no residual at all.

    A power counts as cancelled if it makes under 1e-4 of the residual where that first reaches about 1e-6
    radians. Past order 20 or so rounding can hide the series, and the order is estimated from the slope.

    >>> compensation_order("BB1", "amplitude"), compensation_order("BB1", "detuning")
    (2, 0)
    """
    check_choice(error, "error", ERRORS)
    sequence, timing = measurable(sequence), Timing(pi_length, delay_unit)
    # No residual can exceed the error times the whole angle through which it acts.
    reach = 1 + sequence.angles.sum() + timing.detuning_unit * timing.duration(sequence)
    sizes = _PROBE_RATIO ** np.arange(math.floor(math.log(_CLEAR_RESIDUAL / reach, _PROBE_RATIO)), 1)
    probes = tuple(np.array([sizes, -sizes]) if name == error else np.zeros(()) for name in ERRORS)
    residuals = np.sqrt(propagate(sequence, probes, timing, as_infidelity=True).max(axis=0))
    rounding = _ROUNDING_PER_PULSE * reach
    if residuals.max() < rounding:
        return None
    clear = int(
        np.argmax(residuals >= min(max(_CLEAR_RESIDUAL, rounding / _NEGLIGIBLE_SHARE), residuals.max()))
    )

    # By Cauchy's formula, the Fourier coefficients round a circle of errors are the Taylor terms.
    with np.errstate(all="ignore"):
        turns = _vector_parts(sequence, error, sizes[clear] * _CIRCLE, timing)
        terms = np.abs(np.fft.fft(turns, axis=0)).max(axis=1)
    present = np.flatnonzero(terms > _NEGLIGIBLE_SHARE * terms.max())
    if present.size and present[0] > 0 and present[-1] < len(_CIRCLE) * 3 // 4:
        return int(present[0]) - 1
    far, near = np.diff(np.log(residuals[clear - 2 : clear + 1]))[::-1] / math.log(_PROBE_RATIO)
    return max(round(near + (near - far) / (_PROBE_RATIO**2 - 1)) - 1, 0)


def _vector_parts(sequence: Sequence, error: Error, sizes: np.ndarray, timing: Timing) -> np.ndarray:
    """The vector part of the residual quaternion at complex errors, up to a fixed turn about z."""
    length, amplitude, detuning = (np.append(0, sizes) * (name == error) for name in ERRORS)
    program, zero = build_program(sequence), 0 * detuning
    delay_angles = detuning * timing.detuning_unit * timing.delay_unit
    registers = {}
    for (target, earlier, later), (p, q, r) in zip(
        program.operands.tolist(), program.constants.tolist(), strict=True
    ):
        if earlier == LEAF:
            x = (1 + length) * q * (1 + amplitude) / 2
            z = (1 + length) * (r + timing.has_finite_pulses * math.hypot(q, r) * detuning) / 2
            half = np.sqrt(x * x + z * z)
            scale = np.sinc(half / math.pi)
            pulse = np.stack([np.cos(half), scale * x, zero, scale * z], axis=-1)
            registers[target] = rotations.multiply(pulse, _about_z(p * delay_angles))
        else:
            turn = np.array([[1, 0, 0, 0], [0, p, q, 0], [0, -q, p, 0], [0, 0, 0, 1]])
            registers[target] = rotations.multiply(registers[later] @ turn, registers[earlier])
    closing = _about_z(program.closing_delay * delay_angles)
    whole = rotations.multiply(rotations.multiply(closing, registers[target]), rotations.inverse(closing))
    return rotations.multiply(rotations.inverse(whole[0]), whole[1:])[:, 1:]


def _about_z(angles: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(angles / 2), 0 * angles, 0 * angles, np.sin(angles / 2)], axis=-1)
