import json

import pytest

from tests.support.cli import run_cli
from toggleframe import sequence
from toggleframe.compiler import save_sequence

QUICK = ["--amplitude-error", "-10%:20%", "--restarts", 2]


def test_the_table_the_json_and_the_file_agree(tmp_path):
    table = run_cli("refine", "180x 180x 180x", *QUICK, "-o", tmp_path / "out.json").stdout
    document = json.loads(run_cli("refine", "180x 180x 180x", *QUICK, "--json").stdout)
    assert document["before"]["worst_residual_degrees"] == {"amplitude": pytest.approx(108)}
    assert f"{document['after']['mean_infidelity']:.3g}" in table
    assert table.splitlines()[-1] == document["expression"]
    assert sequence(tmp_path / "out.json").is_close(sequence(document["expression"]))


def test_the_input_is_never_overwritten(tmp_path):
    path = tmp_path / "mine.json"
    save_sequence("U5", path)
    result = run_cli("refine", path, *QUICK, "-o", path)
    assert result.exit_code == 2
    assert sequence(path) == sequence("U5")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "State a range"),
        (["--detuning", "wide"], "--detuning must be like"),
        (["--detuning", "0.2:0.1"], "a pair (low, high)"),
        (["--detuning", 0.1, "--shortest-within", "0.4"], "--shortest-within must be like"),
    ],
)
def test_bad_input(options, message):
    result = run_cli("refine", "U5", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_conditions_that_no_start_meets_fail_without_being_bad_input():
    result = run_cli("refine", "180x", "--amplitude-error", 0.1, "--cancel", "amplitude", "--restarts", 0)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "met every condition" in result.stderr
