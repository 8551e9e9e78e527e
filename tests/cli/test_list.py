import json

import pytest

from tests.support.cli import run_cli
from toggleframe.compiler import catalogue, sequence


def listed(*arguments):
    return json.loads(run_cli("list", "--json", *arguments).stdout)


def test_piped_output_has_one_whole_line_for_each_entry():
    result = run_cli("list", "--origins")
    assert result.exit_code == 0
    sections = {part.split()[0].lower(): part.splitlines() for part in result.stdout.split("\n\n")}
    for entry in catalogue.ENTRIES:
        fields = entry.name, entry.basis, entry.purpose, entry.origin
        assert any(all(field in line for field in fields) for line in sections[entry.kind])
    assert max(map(len, run_cli("list").stdout.splitlines())) <= 140
    assert all(meaning in result.stdout for meaning in catalogue.BASES.values())


def test_a_narrow_terminal_wraps_and_cuts_nothing(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "80")
    text = run_cli("list", "--kind", "multipulse").stdout
    assert max(map(len, text.splitlines())) <= 80
    assert "ICO12_keep_rank1" in text
    assert "…" not in text


def test_every_listed_example_builds_at_the_listed_size():
    rows = listed()
    assert [row["pulses"] for row in rows] == [len(sequence(e.example)) for e in catalogue.ENTRIES]


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (["xy-1"], ["XY16"]),
        (["P₄6′"], ["P4_6'"]),
        (["UR12"], ["URn"]),
        (["waugh"], ["WHH4"]),
        (["--kind", "decoupling", "--max-pulses", 2], ["XX", "XpXm", "CPMG"]),
        (["ico12", "--kind", "Multipulse", "--basis", "derived"], ["ICO12_suspend", "ICO12_keep_rank1"]),
        (["nothing like it"], []),
    ],
)
def test_filters(arguments, names):
    assert [row["name"] for row in listed(*arguments)] == names


def test_no_match_says_so_on_standard_error():
    result = run_cli("list", "nothing like it")
    assert (result.exit_code, result.stdout) == (0, "")
    assert "No sequence matches" in result.stderr


def test_an_unknown_kind_is_bad_input():
    result = run_cli("list", "--kind", "composit")
    assert result.exit_code == 2
    assert "Did you mean composite?" in result.stderr
