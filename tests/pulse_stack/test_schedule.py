"""The real `ScheduleBlock`, in process under Qiskit 1.3."""

import numpy as np
import pytest
from qiskit import pulse, qpy
from qiskit.pulse.transforms import block_to_schedule
from qiskit_dynamics import Solver
from qiskit_dynamics.pulse import InstructionToSignals

from tests.support.pulses import COARSE
from toggleframe import lower
from toggleframe.targets.pulse import Drive

pytestmark = pytest.mark.filterwarnings(
    "ignore:(?s).*Qiskit Pulse:DeprecationWarning", "ignore:Pulse gates deserialization"
)

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


@pytest.mark.parametrize("envelope", ["square", "gaussian", "drag"])
def test_the_schedule_and_its_file_play_the_exported_samples(envelope, tmp_path):
    program = lower("MAS(P3_4)", Drive(dt=1e-9, qubit=3), envelope=envelope)
    program.save(tmp_path / "out.qpy")
    with open(tmp_path / "out.qpy", "rb") as file:
        (loaded,) = qpy.load(file)
    for block in (program.to_schedule(), loaded):
        assert isinstance(block, pulse.ScheduleBlock)
        assert block.channels == (pulse.DriveChannel(3),)
        assert block.metadata["final_frame"] == program.final_frame
        schedule = block_to_schedule(block)
        (signal,) = InstructionToSignals(1e-9).get_signals(schedule)
        played = np.pad(signal.samples, (0, schedule.duration - signal.duration))
        np.testing.assert_allclose(played, program.samples(), atol=1e-11)


def test_the_rotation_holds_on_a_carrier_with_no_rotating_wave_approximation():
    """The counter-rotating term, of relative size Rabi rate over carrier, is all that remains."""
    program, carrier = lower("P3_4", COARSE), 1e9
    drive = program.drive
    solver = Solver(
        static_hamiltonian=np.pi * carrier * Z,
        hamiltonian_operators=[2 * np.pi * drive.max_rabi_rate * X],
        hamiltonian_channels=["d0"],
        channel_carrier_freqs={"d0": carrier},
        rotating_frame=np.pi * carrier * Z,
        dt=drive.dt,
    )
    played = solver.solve(
        [0, program.duration], np.eye(2, dtype=complex), program.to_schedule(), method="RK4", max_dt=5e-11
    ).y[-1]
    cycle = np.array([[1 - 1j, -1 - 1j], [1 - 1j, 1 + 1j]]) / 2  # 120 degrees about (1, 1, 1)
    frame = np.diag(np.exp(-0.5j * program.final_frame * np.array([1, -1])))
    assert abs(1 - abs(np.trace((frame @ cycle).conj().T @ played) / 2) ** 2) < 2e-3


def test_a_drawing_is_written_in_process(tmp_path):
    lower("XY4").draw(tmp_path / "out.SVG")
    assert "<svg" in (tmp_path / "out.SVG").read_text()
