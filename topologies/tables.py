"""Tables as spreadsheets save them, and the scenario keys that name one."""

import csv
import io
import re
from collections.abc import Callable
from typing import Any

from .document import Document, Key
from .errors import InputError

_TABLE_KEYS = ("reach_table",)
_COLUMNS = 3  # that a row needs to be the header, if any row has as many
_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


def parse_table(text: str, name: str) -> Document:
    """Return a CSV file's rows as mappings. A header such as ``Rate (Gbps)`` gives a unit.

    Blank rows, ``#`` comments and a title above the header are passed over.
    """
    lines = [line for line in text.splitlines() if not line.lstrip().startswith("#")]
    delimiter = max(";\t,", key=lambda mark: sum(mark in line for line in lines))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    counts = (sum(bool(cell.strip()) for cell in line.split(delimiter)) for line in lines)
    width = min(max([1, *counts]), _COLUMNS)
    header: list[tuple[str, str]] = []
    rows: list[dict[str, str]] = []
    places: dict[Key, int] = {}
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if sum(map(bool, cells)) < (1 if header else width) or cells[0].startswith("#"):
                continue
            if not header:
                named = (_UNIT.fullmatch(cell) or (cell, cell, "") for cell in cells)
                header = [(each[1].casefold(), each[2]) for each in named]
                titles = [title for title, _ in header if title]
                if len(set(titles)) < len(titles):
                    raise InputError(f"{name}:{reader.line_num}: a column is given twice")
                continue
            places[(len(rows),)] = reader.line_num
            rows.append(_row(header, cells, delimiter, f"{name}:{reader.line_num}"))
    except csv.Error as error:
        raise InputError(f"{name}:{reader.line_num}: not valid CSV: {error}") from None
    if not rows:
        raise InputError(f"{name}: expected a row of column names, and rows of values below it")
    return Document(name, rows, places)


def _row(
    header: list[tuple[str, str]], cells: list[str], delimiter: str, where: str
) -> dict[str, str]:
    if any(cells[len(header) :]):
        raise InputError(f"{where}: the row has more cells than the header")
    row = {}
    for (title, unit), cell in zip(header, cells, strict=False):
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
            raise InputError(f"{where}: {cell} may have decimals or thousands; write it without")
        if title and cell:
            row[title] = (cell if delimiter == "," else cell.replace(",", ".")) + unit
    return row


def with_tables(document: Document, read: Callable[[str], Document]) -> Document:
    """Return ``document`` with the rows of each table that it names, so that it needs no file."""

    def fill(data: Any, key: Key) -> Any:
        if isinstance(data, list):
            return [fill(item, (*key, index)) for index, item in enumerate(data)]
        if isinstance(data, dict):
            return {name: fill(value, (*key, name)) for name, value in data.items()}
        if isinstance(data, str) and key and key[-1] in _TABLE_KEYS:
            with document.at(*key):
                return read(data).data
        return data

    return Document(document.name, fill(document.data, ()), document.lines)
