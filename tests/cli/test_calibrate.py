import pytest

from tests.support.cli import run_cli
from toggleframe import NoiseProfile


def test_the_written_profile_has_the_injected_error_and_keeps_the_rest(tmp_path):
    given, written = tmp_path / "given.toml", tmp_path / "measured.toml"
    NoiseProfile(detuning_std_hz=10e3, flip_error=0.005, qubits={1: {"t1": 90e-6}}).save(given)
    result = run_cli("calibrate", "-b", "fake_manila", "--qubits", "1", "--noise", given, "-o", written)
    profile = NoiseProfile.load(written)
    assert profile.qubits == {1: {"t1": 90e-6, "flip_error": pytest.approx(0.005, abs=1e-4)}}
    assert profile.detuning_std_hz == 10e3
    assert f"{profile.qubits[1]['flip_error']:+.3%}" in result.stdout


def test_a_dry_run_writes_nothing(tmp_path):
    result = run_cli(
        "calibrate", "-b", "fake_manila", "--qubits", "0-1", "--dry-run", "-o", tmp_path / "a.toml"
    )
    assert (result.exit_code, list(tmp_path.iterdir())) == (0, [])
    assert "48 circuits of 1,024 shots" in result.stdout
