import json
import math

import pytest

from tests.support.cli import run_cli
from toggleframe import compiler


def test_text_has_the_pulses_and_the_three_errors():
    result = run_cli("show", "P₃4")
    rows = {line.split()[0]: line.split() for line in result.stdout.splitlines() if line.strip()}
    assert result.exit_code == 0
    assert "Net rotation: 120° about (1,1,1)" in result.stdout
    assert "detuning, ideal" not in result.stdout
    assert rows["2"][-2:] == ["120°", "(-1,1,-1)"]
    assert [rows[error][-1] for error in ("length", "amplitude", "detuning")] == ["0.418", "3.91", "14.9"]


def test_json_has_finite_and_ideal_metrics():
    shown = json.loads(run_cli("show", "WHH4", "--json", "--pi-length", 0.5).stdout)
    assert (shown["format"], shown["version"], shown["cycle_length"]) == ("toggleframe.metrics", 1, 4)
    assert shown["angles"] == pytest.approx([math.pi / 2] * 4)
    assert (shown["finite"]["duration"], shown["ideal"]["duration"]) == (7, 6)
    assert shown["ideal"]["secular_average"]["2"] < 1e-12 < 0.01 < shown["finite"]["secular_average"]["2"]
    assert len(shown["centroids"]) == 4


@pytest.mark.parametrize("expression", ["delay(1)", "delay(0)", "0x", "360z", "57.29577951x 1y", "UDD300"])
def test_unusual_sequences_print_in_both_forms(expression):
    shown = json.loads(run_cli("show", expression, "--json").stdout)
    assert len(shown["angles"]) == len(compiler.sequence(expression))
    assert 20 < len(run_cli("show", expression).stdout.splitlines()) < 100


def test_an_order_that_cannot_be_resolved_is_marked():
    shown = json.loads(run_cli("show", "UR202", "--json").stdout)
    assert shown["finite"]["errors"]["amplitude"]["compensation_order"] == "unresolved"
    lines = run_cli("show", "UR202").stdout.splitlines()
    assert any(line.split()[:2] == ["amplitude", "unresolved"] for line in lines)


def test_a_saved_sequence_is_drawn_while_json_stays_clean(tmp_path):
    compiler.save_sequence("XY4", tmp_path / "my xy4.json")
    result = run_cli("show", tmp_path / "my xy4.json", "--json", "--plot", tmp_path / "xy4.png")
    assert json.loads(result.stdout)["expression"] == "XY4"
    assert (tmp_path / "xy4.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["XY5x"], "Unknown sequence"),
        (["1e50x"], "beyond what the metrics can resolve"),
        (["90x delay(1e50)"], "beyond what the metrics can resolve"),
        (["XY4", "--pi-length", "1e-320"], "must be 0 or at least"),
        (["XY4", "--pi-length", "0"], "--pi-length must be above 0"),
        (["XY4", "--pi-length", "nan"], "--pi-length must be above 0"),
        (["XY4", "--plot", "out.txt"], "picture format"),
        (["XY4", "--plot", "missing/out.png"], "does not exist"),
        (["saved.svg", "--plot", "saved.svg"], "is also an input"),
    ],
)
def test_bad_input_exits_with_two_and_writes_nothing(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    compiler.save_sequence("XY4", "saved.svg")
    result = run_cli("show", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["saved.svg"]
