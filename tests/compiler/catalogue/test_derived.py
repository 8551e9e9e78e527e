import json
import shlex

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.cli import run_cli
from toggleframe import analysis, sequence
from toggleframe.compiler.catalogue.derived import ENTRIES

AMPLITUDE, DETUNING = (1, 0), (0, 1)
GATES = {
    "CYCLE_A4": ([AMPLITUDE], 370.9),
    "CYCLE_A24": ([AMPLITUDE], 342.4),
    "CYCLE_AD4": ([AMPLITUDE, DETUNING], 732.9),
    "CYCLE_AD16": ([AMPLITUDE, DETUNING], 709.3),
    "CYCLE_EQ6": ([AMPLITUDE, DETUNING], 734.3),
}
TENTH_OF_P3_4 = {AMPLITUDE: 0.391, DETUNING: 1.486}
CYCLE = Rotation.from_rotvec(np.ones(3) * 2 * np.pi / 3**1.5)


def residual(name, amplitude, detuning):
    total = CYCLE.inv()
    for pulse in sequence(name).pulses:
        x, y, z = pulse.axis
        rate = np.array([x * (1 + amplitude), y * (1 + amplitude), z + detuning])
        total = Rotation.from_rotvec(pulse.angle * rate) * total
    return total.magnitude()


def command_of(entry):
    return [*shlex.split(entry.origin)[1:], "--json"]


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_each_gate_cycles_the_axes_and_beats_p3_4_tenfold(entry):
    errors, degrees = GATES[entry.name]
    assert residual(entry.name, 0, 0) < 1e-12
    assert np.degrees(entry.build().angles.sum()) == pytest.approx(degrees, abs=0.05)
    for error in np.array(errors):
        assert residual(entry.name, *error * 1e-6) < 1e-10
        for size in (0.05, -0.05):
            assert 10 * residual(entry.name, *error * size) < residual("P3_4", *error * size)
            assert np.degrees(residual(entry.name, *error * size)) <= TENTH_OF_P3_4[tuple(error)]


def test_the_sixteen_pulse_gate_beats_p3_4_tenfold_under_both_errors_at_once():
    corners = [(a, d) for a in (-0.05, 0.05) for d in (-0.05, 0.05)]
    ours, theirs = (max(residual(name, *corner) for corner in corners) for name in ("CYCLE_AD16", "P3_4"))
    assert 10 * ours < theirs


@pytest.mark.parametrize("name", GATES)
def test_virtual_mas_on_each_gate_cancels_rank_two_and_tolerates_amplitude_error(name):
    exact, wrong = np.linalg.norm(analysis.kappa(f"MAS({name})", 2, amplitude_error=[0, 0.05])[:, 2], axis=-1)
    assert exact < 1e-12
    assert 10 * wrong < np.linalg.norm(analysis.kappa("MAS", 2, amplitude_error=0.05)[2])


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_each_gate_is_an_optimum_of_its_own_command(entry):
    command = command_of(entry)
    command[1], command[command.index("--restarts") + 1] = entry.name, 0
    document = json.loads(run_cli(*command).stdout)
    assert document["after"]["total_degrees"] == pytest.approx(document["before"]["total_degrees"], abs=0.05)


def test_the_command_finds_the_four_pulse_gate_from_nothing():
    document = json.loads(run_cli(*command_of(ENTRIES[0])).stdout)
    assert document["after"]["total_degrees"] == pytest.approx(np.degrees(ENTRIES[0].build().angles.sum()))
