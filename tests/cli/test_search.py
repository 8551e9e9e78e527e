import json

import pytest

from tests.support.cli import run_cli
from toggleframe import sequence

CUBE = ["search", "--axes", "cube", "--length", 4]


def test_count_prints_the_bare_number():
    result = run_cli(*CUBE, "--target", "x180", "--count")
    assert (result.exit_code, result.stdout, result.stderr) == (0, "16\n", "")


def test_a_count_of_zero_is_a_result_with_a_note():
    result = run_cli("search", "--axes", "octahedron", "--length", 4, "--target", "x180", "--count")
    assert (result.exit_code, result.stdout) == (0, "0\n")
    assert "next length that has one is 6" in result.stderr


@pytest.mark.parametrize(
    "options", [["--cancel", "amplitude,detuning", "-o", "best.json"], ["--second-order", "--stream"]]
)
def test_a_list_with_no_solution_says_so_and_writes_nothing(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run_cli(*CUBE, "--target", "cycle", *options)
    assert (result.exit_code, result.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert result.stderr.startswith("Error: No sequence of 4 cube pulses")


def test_constraints_reach_the_search():
    octahedron = ["search", "--axes", "octahedron", "--length", 6, "--count"]
    assert run_cli(*octahedron, "--equatorial").stdout == "248\n"
    assert run_cli(*octahedron, "--cancel", "none", "--limit", "1e6").stdout == f"{6**6}\n"
    assert run_cli(*octahedron, "--cancel", "none", "--symmetry", "symmetric").stdout == f"{6**3}\n"


def test_the_table_the_json_and_the_file_agree(tmp_path):
    path = tmp_path / "best gate.json"
    table = run_cli(*CUBE, "--target", "x180", "--top", 2, "-o", path).stdout.splitlines()
    document = json.loads(run_cli(*CUBE, "--target", "x180", "--top", 2, "--json").stdout)
    best = document["solutions"][0]
    assert (document["count"], document["ranked"], len(table)) == (16, 3, 5)
    assert table[3].split(maxsplit=3)[::3] == [
        f"{best['residual_degrees']['length']:.3f}",
        best["expression"],
    ]
    assert sequence(path).is_close(sequence(best["expression"]))


def test_stream_prints_one_expression_a_line():
    lines = run_cli(*CUBE, "--target", "cycle", "--stream", "--keep-equivalents").stdout.splitlines()
    assert len(set(lines)) == 6
    assert any(sequence(line).is_close(sequence("P3_4")) for line in lines)
    assert len(run_cli(*CUBE, "--stream", "--top", 3).stdout.splitlines()) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", "x90"], "outside the group"),
        (["--length", 400, "--count"], "steps, and the limit is 5e+07"),
        (["--cancel-ranks", "two"], "--cancel-ranks must list ranks"),
        (["--count", "--json"], "--json has no meaning with --count"),
        (["--target", "cycle", "--second-order", "--error", 5], "0.05 for 5%"),
        (["--error", 5], "0.05 for 5%"),
        (["--limit", "nan"], "finite number"),
        (["-o", "missing/best.json"], "does not exist"),
    ],
)
def test_bad_input(options, message):
    result = run_cli(*CUBE, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
