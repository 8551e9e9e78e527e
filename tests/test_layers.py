import ast
import subprocess
import sys
from pathlib import Path

import pytest

import toggleframe

PACKAGE = Path(toggleframe.__file__).parent
LAYERS = ["compiler", "analysis", "targets", "passes", "experiments", "cli"]


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_point_one_way(layer):
    above = tuple(f"toggleframe.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    assert [name for name in imports(layer) if name.startswith(above)] == []


@pytest.mark.parametrize("layer", ["compiler", "analysis"])
def test_the_theory_needs_no_qiskit(layer):
    assert [name for name in imports(layer) if name.startswith("qiskit")] == []


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "toggleframe", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "compile" in done.stdout
    assert "typer" in imported
    assert not imported & {"qiskit", "numba", "numpy", "scipy", "matplotlib"}


def test_an_interrupt_during_start_up_is_quiet():
    program = """
import sys
class Interrupting:
    def find_spec(self, name, path, target=None):
        if name == "typer":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupting())
from toggleframe.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")
