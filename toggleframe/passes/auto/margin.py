"""How much a pulse must save to be worth its error, given what the circuit's counts can show."""

import numpy as np
from qiskit.circuit.library import CXGate, CZGate, ECRGate

from toggleframe.compiler.rotations import FloatArray
from toggleframe.passes.auto.kernels import entry
from toggleframe.passes.auto.model import Model
from toggleframe.passes.auto.sensitivity import is_sampled
from toggleframe.passes.windows import Skip, Windows
from toggleframe.targets.timeline import IntArray, Kind

_FAULTS_PER_REPORTED_ERROR = 1.5
_SEEN_BY_UNIFORM_COUNTS = 0.125
# The per-qubit estimate also takes an entangled or forgotten state for a random one, so it is trusted less.
_SEEN_BY_A_RANDOM_BIT = 0.375
_MOST_AMPLITUDE_UPDATES = 2**25


def pulse_margin(windows: Windows, model: Model, angles: FloatArray) -> float:
    """How many times its reported error a pulse must save: from 1.5 to 12.

    A certain outcome shows all that a stray rotation does to the state, and a broad one little of it.
    """
    if not is_sampled(windows):
        return _FAULTS_PER_REPORTED_ERROR
    measured = (windows.skip == Skip.FINISHED) & (windows.kinds_at(windows.previous) == Kind.MEASURE)
    outcomes = ideal_outcomes(windows, angles, windows.qubit[measured])
    if outcomes is None:
        certainty = np.mean(model.chains["mean_z"][model.windows["chain"][measured]] ** 2)
        seen = float(np.interp(certainty, [0, 1], [_SEEN_BY_A_RANDOM_BIT, 1]))
    else:
        # The Hellinger infidelity to uniform counts, over that of a certain outcome. Squaring it is a fit.
        distance = (len(outcomes) - np.sqrt(outcomes).sum() ** 2) / (len(outcomes) - 1)
        seen = max(distance**2, _SEEN_BY_UNIFORM_COUNTS)
    return _FAULTS_PER_REPORTED_ERROR / seen


def ideal_outcomes(windows: Windows, angles: FloatArray, measured: IntArray) -> FloatArray | None:
    """The noiseless distribution over the qubits with a final measurement, if it takes only milliseconds."""
    timeline, boundary, in_use = windows.timeline, windows.boundary, windows.qubits_in_use()
    kinds = timeline.kinds
    gates = np.flatnonzero((kinds >= Kind.RZ) & (kinds <= Kind.CX))
    if (
        len(gates) * 2 ** len(in_use) > _MOST_AMPLITUDE_UPDATES
        or boundary.live | boundary.finished
        or np.count_nonzero(kinds == Kind.MEASURE) != len(set(measured.tolist()))
        or np.isin(kinds, (Kind.DIAGONAL, Kind.RESET, Kind.CONTROL, Kind.OTHER)).any()
        or np.isnan(angles).any()
    ):
        return None
    masks = np.zeros(timeline.device.num_qubits, np.int64)
    masks[in_use] = 2 ** np.arange(len(in_use))
    first = masks[timeline.qubits[timeline.qubit_offsets[gates]]]
    second = masks[timeline.qubits[timeline.qubit_offsets[gates + 1] - 1]]
    turns = np.select([kinds == Kind.X, kinds == Kind.SX], [np.pi, np.pi / 2], angles)[gates]
    entanglers = np.array([gate().to_matrix() for gate in (CZGate, ECRGate, CXGate)])
    state = np.zeros(2 ** len(in_use), complex)
    state[0] = 1
    _evolve(state, kinds[gates], turns, first, second, entanglers)
    unmeasured = tuple(np.flatnonzero(~np.isin(in_use[::-1], measured)).tolist())
    return np.ravel((np.abs(state) ** 2).reshape([2] * len(in_use)).sum(axis=unmeasured))


@entry
def _evolve(
    state: np.ndarray,
    kinds: IntArray,
    turns: FloatArray,
    first: IntArray,
    second: IntArray,
    entanglers: np.ndarray,
) -> None:
    """Apply gates to the qubits with these bit masks. Mask 0 is a qubit not in use, which has only `rz`."""
    for g in range(len(kinds)):
        a, b, cosine, sine = first[g], second[g], np.cos(turns[g] / 2), -1j * np.sin(turns[g] / 2)
        for i in range(len(state) if a else 0):
            if i & (a | b):
                continue
            u, v = state[i], state[i | a]
            if kinds[g] == Kind.RZ:
                state[i], state[i | a] = (cosine + sine) * u, (cosine - sine) * v
            elif kinds[g] <= Kind.RX:
                state[i], state[i | a] = cosine * u + sine * v, sine * u + cosine * v
            else:
                m, x, y = entanglers[kinds[g] - Kind.CZ], state[i | b], state[i | a | b]
                for row, at in enumerate((i, i | a, i | b, i | a | b)):
                    state[at] = m[row, 0] * u + m[row, 1] * v + m[row, 2] * x + m[row, 3] * y
