"""When each instruction of a straight run happens, with stretches resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qiskit.circuit import CircuitInstruction, Delay, Qubit
from qiskit.circuit.classical import expr

from toggleframe.errors import ToggleframeError
from toggleframe.targets.device import Device
from toggleframe.targets.emulator.classical import evaluate
from toggleframe.targets.timeline import Kind, Timeline, schedule_instructions

_NO_EFFECT = (Kind.IDLE, Kind.STRETCH, Kind.BARRIER)


class Timed(NamedTuple):
    """An instruction that acts on physical qubits. Times are in seconds from the start of its run."""

    position: int
    instruction: CircuitInstruction
    kind: int
    qubits: tuple[int, ...]
    start: float
    length: float


@dataclass
class _Span:
    """A qubit's stretch delays between two instructions that tie it to other qubits."""

    rates: dict[int, float] = field(default_factory=dict)  # Growth with the stretch, by instruction index.
    measured: bool = False

    def shares(self, ticks: float) -> dict[int, float]:
        total = sum(self.rates.values())
        return {index: ticks * rate / total for index, rate in self.rates.items()}


class RunTiming:
    """The schedule of instructions without control flow, as late as possible.

    Stretches fill their qubit's time up to its next barrier or two-qubit gate, or else to the end of the run.

    Attributes:
        ticks: How long the run lasts before any wait for feed-forward.
    """

    def __init__(
        self, instructions: list[CircuitInstruction], bits: Mapping[int, Qubit], device: Device
    ) -> None:
        self._device = device
        self._open_spans: list[_Span] = []
        timeline = schedule_instructions(instructions, bits, device)
        offsets, qubits = timeline.qubit_offsets.tolist(), timeline.qubits.tolist()
        self._qubits = [tuple(qubits[offsets[i] : offsets[i + 1]]) for i in range(len(instructions))]
        if Kind.STRETCH in timeline.kinds:
            timeline = schedule_instructions(self._with_stretches_grown(timeline), bits, device)
        self._timeline = timeline
        self.ticks = timeline.duration

    def end_of(self, index: int) -> int:
        """The tick at which an instruction ends."""
        return int(self._timeline.starts[index] + self._timeline.durations[index])

    def timed(self, wait: int = 0) -> list[Timed]:
        """The instructions that act on qubits, if the run is followed by a wait of so many ticks."""
        timeline, dt = self._timeline, self._device.dt
        growth = {i: share for span in self._open_spans for i, share in span.shares(wait).items()}
        shifts: dict[int, float] = {}
        timed = []
        columns = (array.tolist() for array in (timeline.kinds, timeline.starts, timeline.durations))
        for index, (qubits, kind, start, ticks) in enumerate(zip(self._qubits, *columns, strict=True)):
            if index in growth:
                shifts[qubits[0]] = shifts.get(qubits[0], 0) + growth[index]
            elif qubits and kind not in _NO_EFFECT:
                start += shifts.get(qubits[0], 0)
                timed.append(Timed(index, timeline.instructions[index], kind, qubits, start * dt, ticks * dt))
        return timed

    def _with_stretches_grown(self, timeline: Timeline) -> list[CircuitInstruction]:
        """Schedule as early as possible with the shortest stretches, then give each span the gap after it."""
        kinds, lengths = timeline.kinds.tolist(), timeline.durations.tolist()
        stretches = {
            index: self._linear(instruction.operation.duration)
            for index, instruction in enumerate(timeline.instructions)
            if kinds[index] == Kind.STRETCH
        }
        clocks: dict[int, float] = {}
        spans: dict[int, _Span] = {}

        def make_lengths_valid(qubit: int) -> None:
            span = spans.get(qubit, _Span())
            shortfall = max([0, *(-lengths[index] / rate for index, rate in span.rates.items())])
            for index, rate in span.rates.items():
                lengths[index] += shortfall * rate
                clocks[qubit] += shortfall * rate

        def meet(qubits: tuple[int, ...]) -> float:
            for qubit in qubits:
                make_lengths_valid(qubit)
            time = max(clocks.get(qubit, 0) for qubit in qubits)
            for qubit in spans.keys() & qubits:
                carried = 0.0
                for index, share in spans.pop(qubit).shares(time - clocks[qubit]).items():
                    # Rounded down to the grid, so that the run cannot grow.
                    wanted = lengths[index] + share + carried
                    lengths[index] = (wanted + 1e-6) // self._device.grid * self._device.grid
                    carried = wanted - lengths[index]
            return time

        for index, qubits in enumerate(self._qubits):
            if index in stretches:
                rate, lengths[index] = stretches[index]
                if rate:
                    spans.setdefault(qubits[0], _Span()).rates[index] = rate
            elif kinds[index] == Kind.MEASURE and qubits[0] in spans:
                spans[qubits[0]].measured = True
            if qubits:
                start = meet(qubits) if len(qubits) > 1 else clocks.get(qubits[0], 0)
                clocks.update(dict.fromkeys(qubits, start + lengths[index]))
        # Moving a measurement would change the very wait that moves it.
        self._open_spans = [span for span in spans.values() if not span.measured]
        meet(tuple(clocks))
        instructions = list(timeline.instructions)
        for index in stretches:
            fixed = Delay(max(round(lengths[index]), 0) * self._device.dt, "s")
            instructions[index] = instructions[index].replace(operation=fixed)
        return instructions

    def _linear(self, duration: expr.Expr) -> tuple[float, float]:
        """`a` and `b` of a duration that is `a * stretch + b` ticks."""

        def length(stretch: float) -> float:
            def leaf(node: expr.Expr) -> float:
                if isinstance(node, expr.Stretch):
                    return stretch
                value = node.value.value()
                return (-1 if value < 0 else 1) * self._device.ticks(abs(value), node.value.unit())

            return float(evaluate(duration, leaf))

        constant = length(0)
        rate = length(1) - constant
        if rate < 0 or len(set(expr.iter_identifiers(duration))) > 1:
            raise ToggleframeError(
                "The emulator takes delays of the form a*s + b, with one stretch s and a positive a."
            )
        return rate, constant
