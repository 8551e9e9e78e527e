"""Validation, in process under Qiskit 1.3."""

import ast
import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.support.cli import run_cli
from tests.support.pulses import COARSE, drives, sequences
from toggleframe import Delay, Pulse, Sequence, ToggleframeError, analysis, lower, validate
from toggleframe.cli import pulse_options
from toggleframe.targets import validation
from toggleframe.targets.pulse import Drive, Play, ShiftFrequency, ShiftPhase, Wait

NAMED = ["XY4", "KDD", "XY4(dual(U5))", "P3_4", "I3_4", "P4_6", "MAS(P3_4)", "halfpi(B5)", "TEDD"]


def failures(result):
    return {check.name.split(" at ")[0] for check in result.checks if not check.passed}


def named(result, name):
    return [check for check in result.checks if check.name.startswith(name)]


def changed(program, kind, change):
    """The program with each instruction of one kind replaced by `change(instruction)`."""
    steps = tuple(change(step) if isinstance(step, kind) else step for step in program.instructions)
    return dataclasses.replace(program, instructions=steps)


@pytest.mark.parametrize("envelope", ["square", "gaussian"])
@pytest.mark.parametrize("expression", NAMED)
def test_published_sequences_pass_with_their_own_metrics(expression, envelope):
    result = validate(lower(expression, envelope=envelope))
    assert result.passed, result
    assert result.process_infidelity < 1e-10
    assert len(result.checks) == 10
    assert not result.notes


@settings(max_examples=40)
@given(sequences(), drives, st.sampled_from(["square", "gaussian", "drag"]), st.booleans())
def test_any_sequence_passes(sequence, drive, envelope, virtual_z):
    result = validate(lower(sequence, drive, envelope=envelope, virtual_z=virtual_z))
    assert result.passed, result


@pytest.mark.parametrize(
    "program",
    [
        lower(Sequence([])),
        lower(Sequence([Delay(3)])),
        lower(Sequence([Pulse(1, (0, 0, 1))]), virtual_z=True),
        lower(Sequence([Pulse(1e-10, (1, 0, 1)), Pulse(1e-12, (0, 1, 0)), Pulse(1e-99, (1, 1, 1))])),
        lower("MAS(P3_4)", spacing=1e-4),
        lower("WHH4", Drive(dt=1e-6, max_rabi_rate=5e3, max_detuning=1e3), envelope="gaussian"),
    ],
    ids=["empty", "delay", "virtual", "tiny", "sparse", "slow"],
)
def test_extreme_programs_pass(program):
    result = validate(program, transmon=True)
    assert result.passed, result


def test_coarse_tilted_pulses_pass_at_the_usual_tolerances_and_say_how():
    result = validate(lower("P3_4", COARSE, envelope="gaussian"))
    assert result.passed, result
    assert {check.tolerance for check in result.checks} == {1e-6, 1e-3, 0.01}
    assert "held samples" in str(result)


def test_simulated_figures_match_closed_forms():
    assert named(validate("90x 180y 90x"), "centroid C1")[0].simulated == pytest.approx(0.5, abs=1e-4)
    free = validate(Sequence([Delay(1)]))
    assert named(free, "kappa")[0].simulated == pytest.approx(1, abs=1e-6)
    for check in named(free, "filter"):
        assert check.name.endswith(("kHz", "MHz"))
        frequency = float(check.name.split()[2]) * (1e6 if check.name.endswith("MHz") else 1e3)
        assert check.simulated == pytest.approx(np.sinc(frequency * free.duration) ** 2, rel=1e-3)
    assert named(validate(lower("WHH4", spacing=1e-5)), "kappa")[0].simulated < 2e-3


def test_sidebands_give_the_response_to_a_classical_oscillating_field():
    program = lower("P3_4", Drive(dt=1e-9))
    check = named(validate(program), "filter")[2]
    frequency = 2 * math.pi * float(check.name.split()[2]) * 1e6
    turns = np.repeat(program.samples(), 8) * 2 * math.pi * 25e6 * 1e-9 / 8
    times = (np.arange(len(turns)) + 0.5) * 1e-9 / 8

    def rotation(field):
        total = Rotation.identity()
        for step in Rotation.from_rotvec(np.column_stack([turns.real, turns.imag, field / len(turns)])):
            total = step * total
        return total

    undo = rotation(0 * times).inv()
    errors = [(undo * rotation(1e-4 * wave(frequency * times))).magnitude() for wave in (np.cos, np.sin)]
    assert check.simulated == pytest.approx(np.sum(np.square(errors)) / 1e-8, rel=2e-3)


def test_a_wrong_detuning_sign_fails():
    square = changed(lower("P3_4"), ShiftFrequency, lambda shift: ShiftFrequency(-shift.frequency))
    shaped = changed(lower("P3_4", envelope="gaussian"), Play, lambda play: Play(play.waveform.conj()))
    assert validate(square).process_infidelity > 1e-3
    assert validate(shaped).process_infidelity > 1e-3


def test_a_dropped_frame_correction_fails():
    program = lower(Sequence([Pulse(2 * math.pi / 3, (1, 0, 1))]), envelope="gaussian")
    play, _ = program.instructions
    assert "net rotation, infidelity" in failures(
        validate(dataclasses.replace(program, instructions=(play,)))
    )


def test_a_dropped_half_sample_correction_fails():
    # About this axis the correction is all that the phase shifts do.
    program = lower(Sequence([Pulse(2 * math.pi / 3, (1, 0, 1))]))
    result = validate(changed(program, ShiftPhase, lambda _: ShiftPhase(0)))
    assert not result.passed
    assert 1e-6 < result.process_infidelity < 1e-3


def test_a_phase_wrong_by_one_degree_fails():
    program = lower("KDD")
    before, after = program.instructions[:2], program.instructions[3:]
    play, degree = program.instructions[2], math.radians(1)
    assert isinstance(play, Play)
    steps = (*before, ShiftPhase(degree), play, ShiftPhase(-degree), *after)
    result = validate(dataclasses.replace(program, instructions=steps))
    assert not result.passed
    assert result.process_infidelity == pytest.approx(math.sin(degree) ** 2)


def test_wrong_phases_with_the_right_net_rotation_fail():
    result = validate(
        dataclasses.replace(
            lower("XY4"),
            instructions=lower(Sequence.from_phases([0] * 4, delays=[0.5, 1, 1, 1, 0.5])).instructions,
        )
    )
    assert result.process_infidelity < 1e-12
    assert "amplitude centroid" in failures(result)


def test_wrong_delays_fail_the_checks_that_see_time():
    result = validate(changed(lower("WHH4"), Wait, lambda wait: Wait(wait.samples + 4)))
    assert failures(result) == {"detuning centroid", "filter", "kappa, rank 2"}


@pytest.mark.parametrize(
    ("metric", "spoil", "expected"),
    [
        ("error_centroid", np.negative, {"centroid C1", "amplitude centroid", "detuning centroid"}),
        ("filter_function", lambda values: 1.02 * values, {"filter"}),
        ("kappa", np.conj, {"kappa, rank 2"}),
    ],
)
def test_a_wrong_prediction_fails(monkeypatch, metric, spoil, expected):
    correct = getattr(analysis, metric)
    monkeypatch.setattr(analysis, metric, lambda *args, **options: spoil(correct(*args, **options)))
    assert failures(validate(Sequence([Pulse(1, (1, 2, 0)), Delay(1), Pulse(2, (0, 1, 1))]))) == expected


def test_a_failed_check_is_exit_code_1(monkeypatch):
    wrong = changed(lower("P3_4"), ShiftFrequency, lambda shift: ShiftFrequency(-shift.frequency))
    monkeypatch.setattr(pulse_options, "program_from", lambda _: wrong)
    result = run_cli("validate", "P3_4")
    assert result.exit_code == 1
    assert "FAILED" in result.stdout


@pytest.mark.parametrize("anharmonicity", [-300e6, 250e6])
@pytest.mark.parametrize("expression", ["180x", "P3_4"])
def test_drag_beats_the_plain_gaussian(expression, anharmonicity):
    drive = Drive(pi_duration=24e-9, max_rabi_rate=50e6, anharmonicity=anharmonicity)
    plain = validate(lower(expression, drive, envelope="gaussian"), transmon=True)
    drag = validate(lower(expression, drive, envelope="drag"))
    assert drag.transmon_infidelity < plain.transmon_infidelity / 10
    assert drag.transmon_leakage < plain.transmon_leakage / 2
    assert plain.passed
    assert drag.passed


def test_three_levels_become_two_as_the_anharmonicity_grows():
    assert validate("P3_4").transmon_infidelity is None
    assert validate(lower("P3_4", Drive(anharmonicity=-1e13)), transmon=True).transmon_infidelity < 1e-8


def test_progress_moves_within_a_long_simulation():
    steps = []
    program = lower("P3_4", Drive(dt=25e-12))
    assert validate(program, progress=lambda *step: steps.append(step)).passed
    assert any(0 < done < total for _, done, total in steps)


def test_too_large_a_program_is_refused():
    with pytest.raises(ToggleframeError, match=r"5,001 pulses, .* up to 5,000"):
        validate(Sequence.from_phases(np.zeros(5001)))
    with pytest.raises(ToggleframeError, match=r"10,000,000 samples, .* up to 5,000,000"):
        validate(lower("UR1000", spacing=5e-6))


@pytest.mark.parametrize("name", ["solver.py", "systems.py"])
def test_the_simulation_shares_no_code_with_the_predictions(name):
    tree = ast.parse(Path(validation.__file__).with_name(name).read_text())
    imports = [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports
    assert not [line for line in imports if "analysis" in line or "compiler" in line]
