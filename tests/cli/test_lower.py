import io

import numpy as np
import openpulse
import pytest

from tests.support.cli import run_cli
from toggleframe import lower
from toggleframe.targets.pulse import Drive


def test_without_a_format_it_describes_the_program():
    result = run_cli("lower", "XY4", "--spacing", "0.1 µs")
    assert result.exit_code == 0
    assert "400 ns: 800 samples of 0.5 ns" in result.stdout


def test_options_reach_the_samples_on_standard_output():
    flags = "--to csv --envelope drag --dt 1ns --max-rabi-rate 5e7 --granularity 4 --anharmonicity -0.2GHz"
    result = run_cli("lower", "P3_4", *flags.split())
    drive = Drive(dt=1e-9, max_rabi_rate=50e6, granularity=4, anharmonicity=-200e6)
    _, i, q = np.loadtxt(io.StringIO(result.stdout), delimiter=",", skiprows=1).T
    np.testing.assert_allclose(i + 1j * q, lower("P3_4", drive, envelope="drag").samples(), atol=1e-12)
    assert "final frame" in result.stderr


def test_an_option_overrides_the_backend(tmp_path):
    flags = ["-b", "generic", "--qubit", 5, "--pi-duration", "48ns"]
    assert run_cli("lower", "XY4", "-o", tmp_path / "out.qasm", *flags).exit_code == 0
    text = (tmp_path / "out.qasm").read_text()
    assert openpulse.parse(text).statements[-1].qubits[0].name == "$5"
    assert ", 12dt)" in text


def test_qiskit_2_gets_a_qpy_file_and_a_drawing(tmp_path):
    output, drawing = tmp_path / "out.qpy", tmp_path / "out.png"
    assert run_cli("lower", "P3_4", "--to", "qiskit-pulse", "-o", output, "--plot", drawing).exit_code == 0
    assert output.read_bytes().startswith(b"QISKIT")
    assert drawing.read_bytes().startswith(b"\x89PNG")
    assert sorted(tmp_path.iterdir()) == [drawing, output]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--to qiskit-pulse", "needs a file: -o out.qpy"),
        ("-o out.csv --spacing 5ns", "5 ns is shorter than the 20 ns"),
        ("-o out.csv --pi-duration 10ns", "50 MHz, but the drive's largest is 25 MHz"),
        ("-o out.csv --dt 2MHz", "--dt must be a time"),
        ("-o out.csv --max-rabi-rate nan", "--max-rabi-rate must be a frequency"),
        ("-o out.csv --plot out.gif", "must end in .png"),
        ("-o out.csv --plot missing/out.png", "does not exist"),
    ],
)
def test_bad_input_gets_a_message_and_no_file(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    result = run_cli("lower", "XY4", *flags.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_input_is_never_overwritten(tmp_path):
    saved = tmp_path / "mine.json"
    saved.write_text("precious")
    result = run_cli("lower", saved, "--to", "csv", "-o", saved)
    assert (result.exit_code, saved.read_text()) == (2, "precious")
    assert "is also an input" in result.stderr
