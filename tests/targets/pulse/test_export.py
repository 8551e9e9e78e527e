import operator
from pathlib import Path

import numpy as np
import openpulse
import pytest
from openpulse import ast

from tests.support.pulses import residual_angle
from toggleframe import Delay, Pulse, Sequence, ToggleframeError, lower
from toggleframe.targets.pulse import Drive

MIXED = Sequence([Delay(0.5), Pulse(2, (1, -1, 1)), Pulse(1, (0, 0, -1)), Delay(1), Pulse(3, (0, 1, 0))])
DRIVE = Drive(dt=2e-9, qubit=7)


def evaluate(node):
    match node:
        case ast.BinaryExpression():
            combine = {"+": operator.add, "-": operator.sub}[node.op.name]
            return combine(evaluate(node.lhs), evaluate(node.rhs))
        case ast.UnaryExpression():
            return -evaluate(node.expression)
        case ast.ImaginaryLiteral():
            return 1j * node.value
        case ast.ArrayLiteral():
            return [evaluate(value) for value in node.values]
        case ast.FunctionCall(name=ast.Identifier(name="constant"), arguments=[value, length]):
            return [evaluate(value)] * int(length.value)
    return node.value


def run_openpulse(text, dt):
    """The samples and the last phase that the parsed program means."""
    _, declarations, definition, application = openpulse.parse(text).statements
    assert application.name.name == definition.name.name
    assert application.qubits[0].name == definition.qubits[0].name == "$7"
    waveforms = {
        statement.identifier.name: evaluate(statement.init_expression)
        for statement in declarations.body
        if isinstance(getattr(statement, "type", None), ast.WaveformType)
    }
    samples, phase, frequency = [], 0.0, 0.0
    for statement in definition.body:
        played = []
        if isinstance(statement, ast.DelayInstruction):
            assert statement.duration.unit.name == "dt"
            played = [0] * int(statement.duration.value)
        else:
            name, (_, operand) = statement.expression.name.name, statement.expression.arguments
            played = waveforms[operand.name] if name == "play" else []
            phase += evaluate(operand) if name == "shift_phase" else 0
            frequency += evaluate(operand) if name == "shift_frequency" else 0
        for sample in played:
            samples.append(sample * np.exp(1j * phase))
            phase += 2 * np.pi * frequency * dt
    return np.array(samples), phase


@pytest.mark.parametrize("envelope", ["square", "gaussian"])
def test_the_reference_parser_reads_openpulse_that_does_the_sequence(envelope):
    program = lower(MIXED.with_expression("two\nlines"), DRIVE, envelope=envelope)
    samples, phase = run_openpulse(program.to_openpulse(), DRIVE.dt)
    np.testing.assert_allclose(samples, program.samples(), atol=1e-12)
    assert residual_angle(MIXED, samples, DRIVE, phase) < 1e-10


def test_csv_holds_every_sample_exactly(tmp_path):
    program = lower(MIXED, DRIVE, envelope="drag")
    program.save(tmp_path / "my wave.CSV")
    table = np.genfromtxt(tmp_path / "my wave.CSV", delimiter=",", names=True)
    np.testing.assert_array_equal(table["i"] + 1j * table["q"], program.samples())
    np.testing.assert_allclose(table["time"], np.arange(len(table)) * DRIVE.dt, rtol=1e-11)


def test_csv_keeps_the_layout_of_version_1(tmp_path):
    lower(MIXED, DRIVE).save(tmp_path / "wave.csv")
    paths = tmp_path / "wave.csv", Path(__file__).with_name("waveform_v1.csv")
    assert [path.read_text().partition("\n")[0] for path in paths] == ["time,i,q"] * 2
    new, old = (np.loadtxt(path, delimiter=",", skiprows=1, comments=None) for path in paths)
    np.testing.assert_allclose(new, old, rtol=1e-9, atol=1e-14)


def test_npz_is_enough_to_play_the_sequence_and_matches_version_1(tmp_path):
    lower(MIXED, DRIVE).save(tmp_path / "wave", to="npz")
    with np.load(tmp_path / "wave") as new, np.load(Path(__file__).with_name("waveform_v1.npz")) as old:
        assert set(old) <= set(new)
        for stored in (new, old):
            assert (stored["format"], stored["version"]) == ("toggleframe.waveform", 1)
            drive = Drive(dt=stored["dt"].item(), max_rabi_rate=stored["max_rabi_rate"].item())
            assert residual_angle(MIXED, stored["i"] + 1j * stored["q"], drive, stored["final_frame"]) < 1e-10


@pytest.mark.parametrize(
    ("name", "to", "message"),
    [
        ("out.txt", None, "does not tell the format"),
        ("out", "openpuls", "Did you mean openpulse"),
        ("out.qpy", "csv", "named as qiskit-pulse"),
        ("missing/out.csv", None, "does not exist"),
    ],
)
def test_a_bad_destination_is_refused(tmp_path, name, to, message):
    with pytest.raises(ToggleframeError, match=message):
        lower("XY4").save(tmp_path / name, to=to)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("sequence", "message"), [(Sequence([Delay()]), "nothing to draw"), ("UR2002", "up to 2,000")]
)
def test_what_cannot_be_drawn_is_refused(tmp_path, sequence, message):
    with pytest.raises(ToggleframeError, match=message):
        lower(sequence).draw(tmp_path / "out.png")


def test_a_schedule_object_needs_the_pulse_install():
    with pytest.raises(ToggleframeError, match=r"\[pulse\].*schedule\.qpy"):
        lower("XY4").to_schedule()
