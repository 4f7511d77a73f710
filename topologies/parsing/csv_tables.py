"""Read CSV tables as spreadsheets save them, also where a key of a scenario names one."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

from ..errors import InputError
from .document import Document
from .encoding import unix_lines
from .limits import check_values
from .strict_model import fold
from .yaml_json import Key

DELIMITERS = ";\t,|"
_TABLE_KEYS = (fold("reach_table"),)
# The header is the first row with this many cells. If no row has so many, it is the first of the
# fullest rows. The rows above it are a title.
_HEADER_CELLS = 3
_UNIT = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")
_NUMBER = re.compile(r"([+-]?\d(?:[\d.,]|[ '\u2019\u202f](?=\d{3}))*)(.*)")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS_BY_DECIMAL_MARK = {
    mark: re.compile(rf"[+-]?(\d+|[1-9]\d{{0,2}}([^\d{mark}]\d{{3}})+)([{mark}]\d*)?")
    for mark in ".,"
}


class Row(NamedTuple):
    """A line number, and that line's cells without surrounding spaces or empty cells at the end."""

    line: int
    cells: list[str]


def read_rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are neither blank nor comments."""
    check_values(name, text.count(delimiter) + text.count("\n"))
    lines = io.StringIO(unix_lines(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.replace("\xa0", " ").strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            # A name may begin with the mark of a comment, as in "#1".
            if cells and not re.match("#" if len(cells) == 1 else "#[ #]", cells[0]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{line}: not valid CSV: {error}") from None


def split_unit(title: str) -> tuple[str, str]:
    """Split a column's title such as ``Rate (Gbps)`` into its word and its unit."""
    match = _UNIT.fullmatch(normalize("NFKC", title))
    return (match[1].strip(), match[2].strip()) if match else (title, "")


def with_unit(value: str, unit: str) -> str:
    """Give a bare number the unit of its column."""
    return f"{value} {unit}" if unit and value[-1:] in "0123456789." else value


class NumberFormat:
    """The way in which one table writes numbers.

    A number such as ``1,234`` may have decimals or thousands. The other numeric ``cells`` of the
    table decide which, and if they do not, its ``delimiter`` does.
    """

    def __init__(self, cells: Sequence[str], delimiter: str) -> None:
        numbers = (match[1] for cell in cells if (match := _NUMBER.fullmatch(cell)))
        fits = {
            tuple(m for m, form in _FORMS_BY_DECIMAL_MARK.items() if form.fullmatch(n))
            for n in numbers
        }
        self._shown = {marks[0] for marks in fits if len(marks) == 1}
        self._usual = "," if delimiter == ";" else "."

    def normalise(self, cell: str) -> str:
        """Return a cell with its number as Python writes one, or raise ``InputError``."""
        match = _NUMBER.fullmatch(cell)
        marks = [
            mark
            for mark, form in _FORMS_BY_DECIMAL_MARK.items()
            if match and form.fullmatch(match[1])
        ]
        if not match or not marks:
            return cell
        mark = marks[0]
        if _AMBIGUOUS.fullmatch(match[1]):
            if len(self._shown) == 1:
                (mark,) = self._shown
            elif not self._shown and self._usual in match[1]:
                mark = self._usual
            else:
                raise InputError(
                    f"{match[1]} may have decimals or thousands; write thousands without a "
                    "separator, and decimals with another digit"
                )
        return re.sub(rf"[^\d{mark}+-]", "", match[1]).replace(",", ".") + match[2]


def named_cells(header: Sequence[str], row: Row, name: str) -> Iterator[tuple[str, str]]:
    """Yield (column title, cell) for each cell of ``row`` that is not empty."""
    if len(row.cells) > len(header):
        raise InputError(
            f"{name}:{row.line}: the row has more cells than the header; "
            "put a name or number that holds the separator in double quotes"
        )
    return ((title, cell) for title, cell in zip(header, row.cells, strict=False) if title and cell)


def parse_table(text: str, name: str) -> Document:
    """Return a CSV file's rows as mappings. A header such as ``Rate (Gbps)`` gives a unit.

    Blank rows, ``#`` comments and a title above the header are passed over.
    """
    lines = [line for line in text.splitlines() if not line.lstrip().startswith("#")]
    delimiter = max(DELIMITERS, key=lambda mark: sum(mark in line for line in lines))
    rows = list(read_rows(text, name, delimiter))
    counts = [min(sum(map(bool, row.cells)), _HEADER_CELLS) for row in rows]
    rows = rows[counts.index(max(counts)) :] if rows else []
    if len(rows) < 2:
        raise InputError(f"{name}: expected a row of column names, and rows of values below it")
    header, *body = rows
    titles = [fold(split_unit(title)[0]) for title in header.cells if title]
    if len(set(titles)) < len(titles):
        raise InputError(f"{name}:{header.line}: a column is given twice")
    numbers = NumberFormat([cell for row in body for cell in row.cells], delimiter)
    records: list[dict[str, str]] = [{} for _ in body]
    document = Document(name, records, {(index,): row.line for index, row in enumerate(body)})
    for index, row in enumerate(body):
        for title, cell in named_cells(header.cells, row, name):
            word, unit = split_unit(title)
            with document.at(index):
                records[index][word.casefold()] = numbers.normalise(cell) + unit
    return document


def with_tables(document: Document, read: Callable[[str], Document]) -> Document:
    """Return ``document`` with the name of each table file replaced by the table's rows."""

    def fill(data: Any, key: Key) -> Any:
        if isinstance(data, list):
            return [fill(item, (*key, index)) for index, item in enumerate(data)]
        if isinstance(data, dict):
            return {name: fill(value, (*key, name)) for name, value in data.items()}
        if isinstance(data, str) and key and fold(key[-1]) in _TABLE_KEYS:
            with document.at(*key):
                return read(data).data
        return data

    return Document(document.name, fill(document.data, ()), document.lines)


def escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would read as a formula."""
    if isinstance(cell, str) and re.match(r"\s*[=+@-]|[\t\r]", cell):
        return cell if re.fullmatch(r"[+-]\d*\.?\d+", cell) else f"'{cell}"
    return cell
