"""Tables of numbers as spreadsheets and instruments save them, and CSV that is safe to open in one."""

import csv
import io
import re
from collections.abc import Iterable
from typing import NamedTuple

from toggleframe.errors import ToggleframeError

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 200
_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,' ]*(?:e[-+]?[0-9]+)?", re.IGNORECASE)
_PLAIN_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")
_NOTATIONS = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+)(?:[{mark}][0-9]*)?(?:e[-+]?[0-9]+)?",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
# A unit in brackets belongs to the word before it.
_WORD = re.compile(r"\"[^\"]*\"|\S+(?: +[(\[][^)\]]*[)\]]\S*)?")
_FORMULA_STARTS = ("=", "+", "-", "@")


class Row(NamedTuple):
    """The cells of one line, which is counted from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The text in a column, which is empty past the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


class Sheet:
    """A block of numbers, with any titles, comments and notes around it.

    Attributes:
        preamble: The rows above the numbers, comments included.
        rows: The rows from the first that has two numbers to the last that has any.
        columns: The columns that are not empty in `rows`.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
        sample = [line for _, line in lines[-_SAMPLE_LINES:]]
        self.delimiter = max(
            _DELIMITERS, key=lambda mark: sum(_count_numbers(_split(line, mark)) > 1 for line in sample)
        )
        self.preamble: list[Row] = []
        self.rows: list[Row] = []
        for number, line in lines:
            is_comment = line.lstrip(' "').startswith(("#", "%"))
            row = Row(number, _split(line.lstrip("#% "), self.delimiter))
            if not any(row.cells):
                continue
            if not is_comment and (self.rows or _count_numbers(row.cells) > 1):
                self.rows.append(row)
            elif not self.rows:
                self.preamble.append(row)
                # Skipping a damaged first row as a title would lose data in silence.
                if not is_comment and _is_number(next(filter(None, row.cells))):
                    self.rows.append(self.preamble.pop())
        while self.rows and not _count_numbers(self.rows[-1].cells):
            self.rows.pop()
        self.columns = sorted({column for row in self.rows for column, cell in enumerate(row.cells) if cell})

    def numbers(self, columns: Iterable[int]) -> list[list[float]]:
        """For each row, the numbers in these columns."""
        columns = list(columns)
        cells = [(row.line, row.cell(column)) for row in self.rows for column in columns]
        mark = self._decimal_mark(cells)
        plain = str.maketrans(mark, ".", ".,' ".replace(mark, ""))
        values = [float(cell.translate(plain)) for _, cell in cells]
        return [values[start : start + len(columns)] for start in range(0, len(values), len(columns))]

    def _decimal_mark(self, cells: list[tuple[int, str]]) -> str:
        """One mark holds for the whole file, so a cell that reads only one way decides the others."""
        proof: dict[str, str] = {}
        doubt: dict[str, str] = {}
        for line, cell in cells:
            marks = [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(cell)]
            if not marks or not _is_number(cell):
                found = f"{cell!r:.40} is not a number" if cell else "a cell is empty"
                raise ToggleframeError(f"{self.name}, line {line}: {found}. Correct it, or delete the row.")
            if len(marks) == 1:
                proof.setdefault(marks[0], f"{cell:.40} on line {line}")
            elif used := next((mark for mark in marks if mark in cell), None):
                doubt.setdefault(used, f"line {line}: {cell}")
        if len(proof) > 1:
            raise ToggleframeError(
                f"{self.name} mixes decimal points ({proof['.']}) and decimal commas ({proof[',']}). Use one."
            )
        # Semicolons come from the locales in which 1.234 is over a thousand.
        if not proof and (where := doubt.get(",") or (self.delimiter == ";" and doubt.get("."))):
            raise ToggleframeError(
                f"{self.name}, {where} could have a decimal mark or a thousands separator. "
                "Save the numbers in scientific notation, or with decimal points between commas."
            )
        return next(iter(proof), ".")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula has a leading apostrophe."""
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return output.getvalue()


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _split(line: str, delimiter: str) -> list[str]:
    line = line.translate(_PLAIN_SIGNS)
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _count_numbers(cells: list[str]) -> int:
    return sum(map(_is_number, cells))
