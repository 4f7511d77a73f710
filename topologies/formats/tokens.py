"""Helpers for the formats that are lines of words and numbers, such as BRITE and GT-ITM."""

import io
import re
from collections.abc import Iterator, Sequence

from ..parsing.csv_tables import Row
from ..parsing.limits import MAX_VALUES, check_values
from .builder import TopologyBuilder


def rows(text: str, builder: TopologyBuilder) -> Iterator[Row]:
    """Yield the words of each line that is neither blank nor a comment."""
    check_values(builder.file, len(text.split(maxsplit=MAX_VALUES)))
    for line, content in enumerate(io.StringIO(text), 1):
        words = content.split()
        if words and not words[0].startswith("#"):
            yield Row(line, words)


def with_decimal_point(word: str) -> str:
    """Return a number with a point, where a program wrote its locale's decimal comma."""
    return word.replace(",", ".")


def columns(builder: TopologyBuilder, row: Row, names: str) -> list[str]:
    """Return one word of ``row`` for each of the space-separated column ``names``."""
    if len(row.cells) < len(names.split()):
        raise builder.error(row.line, f"too few values; expected: {names}")
    return row.cells[: len(names.split())]


def counts(builder: TopologyBuilder, line: int, nodes: str, links: str) -> tuple[int, int]:
    """Return the numbers of nodes and links that a header announces."""
    if not all(re.fullmatch(r"[0-9]{1,18}", word) for word in (nodes, links)):
        raise builder.error(line, "expected the numbers of nodes and of links")
    return int(nodes), int(links)


def sections(body: Sequence[Row], *titles: str) -> list[list[Row]]:
    """Return the rows under each of these titles."""
    found: dict[str, list[Row]] = {title: [] for title in titles}
    current: list[Row] = []
    for row in body:
        title = re.split(r"[:(]", row.cells[0])[0].lower()
        if title in found:
            current = found[title]
        else:
            current.append(row)
    return list(found.values())


def check_count(builder: TopologyBuilder, line: int, kind: str, announced: int, found: int) -> None:
    """Refuse a file whose number of nodes or links differs from what its header announces."""
    if announced != found:
        raise builder.error(
            line,
            f"the header announces {announced} {kind}, and the file has {found}; "
            "correct the header, or see whether the file is cut short",
        )
