"""A fill as the operations that play it, ready to be laid into any window."""

import math
from typing import NamedTuple

from qiskit.circuit import Gate

from toggleframe.passes.plan import Fill
from toggleframe.targets.native import GateSet, NativeGate, closing_angle, lower_pulse, wrap_rz


class Note(NamedTuple):
    """An operation that starts `offset` ticks into the played pulse number `pulse`."""

    pulse: int
    offset: int
    ticks: int
    operation: Gate


class Score(NamedTuple):
    """Operations that multiply to `exp(i global_phase)`, once an absorbed pulse is counted in."""

    notes: list[Note]
    global_phase: float

    @property
    def drives(self) -> list[Note]:
        """The notes that are physical pulses."""
        return [note for note in self.notes if note.operation.name != "rz"]


def native_score(fill: Fill, gate_set: GateSet) -> Score:
    """The fill in native gates, with neighbouring `rz` merged and any net z rotation undone."""
    notes: list[Note] = []
    phases: list[float] = []
    frame = 0.0
    last = Note(0, 0, 0, NativeGate("rz", 0).operation())

    def settle_frame(pulse: int, offset: int) -> None:
        angle, phase = wrap_rz(frame)
        phases.append(phase)
        if angle:
            notes.append(Note(pulse, offset, 0, NativeGate("rz", angle).operation()))

    for index, pulse in enumerate(fill.whole.pulses[fill.played]):
        lowered = lower_pulse(pulse, gate_set)
        phases.append(lowered.global_phase)
        offset = 0
        for gate in lowered.gates:
            if gate.name == "rz":
                frame += gate.angle
                continue
            settle_frame(index, offset)
            frame = 0.0
            last = Note(index, offset, gate_set.duration(gate), gate.operation())
            notes.append(last)
            offset += gate_set.pitch(gate)
    frame += closing_angle(fill.whole)
    settle_frame(last.pulse, last.offset + last.ticks)
    return Score(notes, math.fsum(phases) % (2 * math.pi))
