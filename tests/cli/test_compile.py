import json
from pathlib import Path

import pytest

import toggleframe as tf
from tests.support.circuits import assert_runnable
from tests.support.cli import run_cli

EXAMPLE = Path(__file__).parents[2] / "examples" / "circuit.qasm"
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
def test_a_file_is_compiled_and_reported(tmp_path, suffix):
    output = tmp_path / f"out{suffix}"
    result = run_cli(
        "compile", EXAMPLE, "--backend", "fake_sherbrooke", "--sequence", "XY4(U5),XY4", "-o", output
    )
    assert result.exit_code == 0
    for words in ("filled with XY4(U5)", "initial or reset state", "Pulses added", "Worst edges"):
        assert words in result.stdout
    assert_runnable(tf.load_circuit(output), tf.load_backend("fake_sherbrooke").target)


def test_the_json_report_adds_up_and_the_timeline_is_drawn(tmp_path):
    result = run_cli(
        "compile", "-", "-s", "XY4", "--json", "--plot", tmp_path / "t.png", stdin=EXAMPLE.read_text()
    )
    report = json.loads(result.stdout)
    filled = [window for window in report["windows"] if window["sequence"]]
    assert len(report["windows"]) == report["windows_found"] == len(filled) + sum(report["skipped"].values())
    assert report["pulses_added"] == 4 * len(filled) > 0
    assert sum(window["duration"] for window in filled) / report["idle_time"] == pytest.approx(
        report["coverage"]
    )
    assert report["budget_after"]["dephasing"] < report["budget_before"]["dephasing"] / 10
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_a_native_circuit_is_written_on_physical_qubits(tmp_path):
    program = HEADER + "qreg q[4];\nx q[3];\n"
    assert run_cli("compile", "-", "-o", tmp_path / "out.qasm", stdin=program).exit_code == 0
    assert "x $3;" in (tmp_path / "out.qasm").read_text()


@pytest.mark.parametrize(
    ("program", "arguments", "message"),
    [
        ("qreg q[1];\nh q[0];", ["-s", "XY44"], "XY4"),
        ("qreg q[1];\nh q[0];", ["-s", "U5"], "Nest it in a cycle"),
        ("qreg q[1];\nh q[0];", ["-s", "CDD40"], "limit"),
        ("qreg q[1];\nh q[0];", ["-b", "fake_sherbrook"], "Did you mean fake_sherbrooke"),
        ("qreg q[1];\nh q[0];", ["--plot", "timeline.bmp"], ".png"),
        ("qreg q[1];\nh r[0];", [], "line 4"),
        ("qreg q[500];\nh q;", ["-b", "fake_fez"], "500 qubits, but fake_fez has only 156"),
    ],
)
def test_bad_input_names_its_cause_and_leaves_the_old_output(tmp_path, program, arguments, message):
    output = tmp_path / "out.qasm"
    output.write_text("old")
    result = run_cli("compile", "-", "-o", output, *arguments, stdin=HEADER + program)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_input_is_never_overwritten(tmp_path):
    source = tmp_path / "in.qasm"
    source.write_text(EXAMPLE.read_text())
    assert run_cli("compile", source, "-o", source).exit_code == 2
    assert source.read_text() == EXAMPLE.read_text()
