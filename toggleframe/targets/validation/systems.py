"""The Hamiltonians that are simulated, and what is read from their propagators.

Nothing here or in `solver` uses `analysis` or the compiler's rotations: agreement would then prove nothing.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toggleframe.targets.pulse.drive import Drive

Array = NDArray[Any]
System = dict[str, Array]

KICK = 1e-4
"""The largest angle that a perturbation adds. Relative to first order, second order is smaller still."""

_ONE = np.eye(2)
_PAULI = _X, _Y, _Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_SPIN = np.array([0.5, -0.5])


def qubit(drive: Drive, *, gain: float = 1.0, detuning: float = 0.0) -> System:
    """Two levels, with the drive's amplitude scaled and the qubit off resonance by radians per second."""
    coupling = gain * math.tau * drive.max_rabi_rate * _X
    return {"spin": _SPIN, "static": detuning * _Z / 2, "coupling": coupling, "start": _ONE}


def qubit_in_fields(drive: Drive, strength: float, frequencies: Array) -> System:
    """A qubit in the field `strength * cos(w t) * Z / 2` for each angular frequency `w`, in Floquet form.

    Each field couples the qubit to a sideband, a copy of it whose energy is higher by `w`. To first order in
    the field that is the same problem, and its Hamiltonian is constant, so a long delay stays one step.
    """
    copies = np.eye(len(frequencies) + 1)
    exchange = np.zeros_like(copies)
    exchange[0, 1:] = exchange[1:, 0] = 1
    return {
        "spin": np.tile(_SPIN, len(copies)),
        "static": np.kron(np.diag([0, *frequencies]), _ONE) + strength * np.kron(exchange, _Z / 4),
        "coupling": np.kron(copies, qubit(drive)["coupling"]),
        "start": np.kron(copies[:, :1], _ONE),
    }


def dipolar_pair(drive: Drive, strength: float) -> System:
    """Two spins under one drive, with the secular dipolar coupling `strength * T(2, 0)`."""
    single = qubit(drive)["coupling"]
    return {
        "spin": np.add.outer(_SPIN, _SPIN).ravel(),
        "static": strength * _rank_two_tensors()[2],
        "coupling": np.kron(single, _ONE) + np.kron(_ONE, single),
        "start": np.eye(4),
    }


def transmon(drive: Drive) -> System:
    """Three levels of a Duffing oscillator, ground state first."""
    lowering = np.diag(np.sqrt([1.0, 2.0]), 1)
    return {
        "spin": np.arange(3.0),
        "static": np.diag([0, 0, math.tau * drive.anharmonicity]),
        "coupling": math.tau * drive.max_rabi_rate * (lowering + lowering.T),
        "start": np.eye(3, 2),
    }


def transmon_as_qubit(propagator: Array) -> Array:
    """The lowest two levels, as `qubit` has them: with spin up, the upper level, first."""
    return propagator[1::-1, ::-1]


def leakage(propagator: Array) -> float:
    """The population of a transmon's third level, averaged over the states of the qubit."""
    return float(np.mean(np.abs(propagator[2]) ** 2))


def in_drive_frame(propagator: Array, final_frame: float) -> Array:
    """A qubit's propagator as the pulses that follow it see it."""
    return np.exp(1j * final_frame * _SPIN)[:, None] * propagator


def process_infidelity(propagator: Array, angle: float, axis: Array) -> float:
    """`1 - |Tr(R^dagger U) / 2|^2` against the rotation `R`."""
    rotation = math.cos(angle / 2) * _ONE - 1j * math.sin(angle / 2) * np.tensordot(axis, _PAULI, 1)
    return max(0.0, 1 - float(abs(np.vdot(rotation, propagator) / 2)) ** 2)


def error_vector(nominal: Array, perturbed: Array) -> Array:
    """The small rotation vector `v` in `perturbed = nominal exp(-i v . sigma / 2)`."""
    return -2 * _components(nominal.conj().T @ perturbed, _PAULI).imag


def sideband_powers(propagator: Array) -> Array:
    """For each field, the squared size of the error rotation's two quadratures, summed."""
    sidebands = propagator[2:].reshape(-1, 4)
    return 8 * np.sum(np.abs(sidebands) ** 2, axis=1)


def dipolar_phases(nominal: Array, perturbed: Array) -> Array:
    """The small `c` in `perturbed = (nominal x nominal) exp(-i sum c[m] T(2, m))`, for m from -2 to 2."""
    error: Array = np.kron(nominal, nominal).conj().T @ perturbed
    return _components((error - error.conj().T) * 0.5j, _rank_two_tensors())


def _components(operator: Array, basis: Array) -> Array:
    return np.array([np.vdot(element, operator) / np.vdot(element, element) for element in basis])


def _rank_two_tensors() -> Array:
    up, down, z = (_X + 1j * _Y) / 2, (_X - 1j * _Y) / 2, _Z / 2

    def both(first: Array, second: Array) -> Array:
        return np.kron(first, second) + np.kron(second, first)

    secular = (both(z, z) - both(up, down) / 2) / math.sqrt(6)
    return np.array([both(down, down) / 4, both(down, z) / 2, secular, -both(up, z) / 2, both(up, up) / 4])
