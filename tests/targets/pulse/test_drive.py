import math

import pytest
from qiskit.transpiler import Target

from toggleframe import ToggleframeError, load_backend, lower
from toggleframe.targets.pulse import Drive


def test_a_snapshot_gives_its_grid_and_its_qubit():
    backend = load_backend("fake_manila")
    drive = Drive.from_backend(backend, qubit=3)
    reported = backend.properties().qubit_property(3)
    assert (drive.dt, drive.granularity, drive.min_samples, drive.qubit) == (backend.dt, 16, 64, 3)
    assert drive.pi_duration == backend.target["x"][(3,)].duration
    assert drive.frequency == pytest.approx(reported["frequency"][0])
    assert drive.anharmonicity == pytest.approx(reported["anharmonicity"][0], rel=1e-3)
    assert drive.max_rabi_rate == pytest.approx(
        backend.configuration().hamiltonian["vars"]["omegad3"] / (2 * math.pi) * 1e9
    )
    assert drive.max_detuning == pytest.approx(500e6)


def test_what_a_backend_does_not_report_has_a_default():
    assert lower("XY4", "generic", envelope="drag").drive == Drive(
        dt=4e-9, min_samples=2, pi_duration=32e-9, max_rabi_rate=2 / 32e-9
    )
    assert Drive.from_backend(Target(num_qubits=1)) == Drive()


@pytest.mark.parametrize("qubit", [-1, 156, 0.5])
def test_a_missing_qubit_is_refused(qubit):
    with pytest.raises(ToggleframeError, match="qubits 0 to 155"):
        Drive.from_backend("generic", qubit=qubit)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("dt", 0),
        ("dt", "1ns"),
        ("max_rabi_rate", math.inf),
        ("max_rabi_rate", 10**400),
        ("max_detuning", -1),
        ("pi_duration", math.nan),
        ("anharmonicity", 0),
        ("granularity", 1.5),
        ("min_samples", 0),
        ("qubit", -1),
    ],
)
def test_a_bad_value_is_named(name, value):
    with pytest.raises(ToggleframeError, match=name):
        Drive(**{name: value})
