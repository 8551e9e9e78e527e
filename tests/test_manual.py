"""The examples and the code in the docs and docstrings run, and the docs' links lead somewhere."""

import doctest
import importlib
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest
import typer

import toggleframe
from toggleframe.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def names(paths):
    return [pytest.param(path, id=str(path.relative_to(ROOT))) for path in paths]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", names(sorted((ROOT / "examples").glob("*.py"))))
def test_an_example_runs(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", names(page for page in PAGES if blocks(page, "python")))
def test_the_code_on_a_page_runs(page):
    namespace = {"__name__": "__main__"}
    for number, code in enumerate(blocks(page, "python"), 1):
        exec(compile(code, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.parametrize("page", names(PAGES))
def test_the_links_and_command_lines_on_a_page_exist(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists(), target
    commands = typer.main.get_command(app).commands
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("toggleframe "):
            _, command, *words = shlex.split(line, comments=True)
            flags = {
                flag for option in commands[command].params for flag in (*option.opts, *option.secondary_opts)
            }
            assert {word.split("=")[0] for word in words if word.startswith("--")} <= flags, line


WITH_EXAMPLES = [
    p for p in sorted((ROOT / "toggleframe").rglob("*.py")) if ">>>" in p.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("path", names(WITH_EXAMPLES))
def test_the_examples_in_docstrings(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted > 0
    assert result.failed == 0


def test_the_reference_lists_exactly_the_public_names():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^## `(toggleframe[\w.]*)`\n(.*?)(?=^## |\Z)", text, re.M | re.S))
    assert toggleframe.__name__ in sections
    for name, section in sections.items():
        package = importlib.import_module(name)
        first_cells = re.findall(r"^\| ([^|]*)", section, re.M)
        assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(package.__all__)
        assert all(getattr(package, member) is not None for member in package.__all__)
