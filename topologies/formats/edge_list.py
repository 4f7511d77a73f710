"""Tables of links: edge lists with a header, and the CSV of the DRONE authors."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from unicodedata import normalize

from ..errors import InputError, nearest
from ..parsing.csv_tables import DELIMITERS, NumberFormat, Row, named_cells, read_rows
from ..parsing.document import Document
from ..parsing.limits import MAX_NODES
from ..parsing.strict_model import fold
from .attributes import LINK_SYNONYMS, add_link, parse_title
from .builder import TopologyBuilder
from .raw_topology import Topology

_ENDS = (
    *(("source", "target"), ("source", "destination"), ("source", "dest"), ("from", "to")),
    *(("src", "dst"), ("src", "dest"), ("origin", "destination")),
)
# These column titles could also be the names of two nodes.
_AMBIGUOUS_ENDS = (("a", "b"), ("a", "z"), ("u", "v"), ("1", "2"), ("start", "end"))
_DRONE = ("link_id", "source", "target", "peer_id", "cost", "bandwidth", "delay (ms)")
_TITLE_ROWS = 50


def read(text: str, name: str) -> Topology | None:
    """Read a table of links, or return None if the text is not one."""
    heads = {delimiter: _head(text, name, delimiter) for delimiter in DELIMITERS}
    for find in _with_header, _as_drone, _as_pairs:
        for delimiter, head in heads.items():
            if header := find(head):
                body = [row for row in read_rows(text, name, delimiter) if row.line > header.line]
                return _links(name, header, body, delimiter)
    return None


def _head(text: str, name: str, delimiter: str) -> list[Row]:
    """Return the first rows of the text, as they are with this delimiter."""
    # A header may be written as a comment.
    start = re.sub(r"(?m)^# *", "", text[:100_000])
    try:
        return list(islice(read_rows(start, name, delimiter), _TITLE_ROWS))
    except InputError:
        return []


@lru_cache(maxsize=MAX_NODES)
def _without_node_word(title: str) -> str:
    """Return what is left of ``Source node`` or ``A-end`` without the word for a node."""
    word = fold(title)
    return (
        re.sub(r"(?:node|site|router|switch|city|endpoint|end)(?:id|name)?|id$", "", word) or word
    )


def _with_header(head: list[Row]) -> Row | None:
    """Find a row that names the columns of the links' ends, and return it as the header."""
    for index, (line, cells) in enumerate(head):
        words = [_without_node_word(cell) for cell in cells]
        if "peer" in words and len(cells) == len(_DRONE) and words[1:3] == ["src", "dst"]:
            return Row(line, list(_DRONE))
        for pair in (pair for pair in _ENDS + _AMBIGUOUS_ENDS if set(pair) <= set(words)):
            source, target = map(words.index, pair)
            if pair in _ENDS or not _may_be_link(head, index, {cells[source], cells[target]}):
                header = list(cells)
                header[source], header[target] = "source", "target"
                return Row(line, header)
    return None


def _may_be_link(head: list[Row], index: int, ends: set[str]) -> bool:
    """Tell whether a row that looks like a header may be a link instead.

    It may if it holds a number, if there are links above it, or if its ``ends`` recur below it.
    """
    return (
        any(re.fullmatch(r"[\d.,]+", cell) for cell in head[index].cells)
        or any(all(row.cells[:2]) for row in head[:index] if row.cells[1:])
        or any(ends.intersection(row.cells) for row in head[index + 1 :])
    )


def _as_drone(head: list[Row]) -> Row | None:
    """Recognise DRONE's seven columns without a header, and return a header for them."""
    rows = (row for row in head if row.cells[0].isdecimal() or len(row.cells) >= len(_DRONE))
    first = next(rows, None)
    if first and len(first.cells) == len(_DRONE) and all(map(str.isdecimal, first.cells[:3])):
        return Row(first.line - 1, list(_DRONE))
    return None


def _as_pairs(head: list[Row]) -> Row | None:
    """Recognise two columns without a header, and return a header for them.

    The first row must share a node with a later one, which shows that it is not a header itself.
    """
    pairs = [row for row in head if len(row.cells) > 1]
    later = {cell for row in pairs[1:] for cell in row.cells}
    if pairs and all(len(row.cells) == 2 for row in pairs) and later & set(pairs[0].cells):
        return Row(pairs[0].line - 1, ["source", "target"])
    return None


def _links(name: str, header: Row, body: list[Row], delimiter: str) -> Topology:
    drone = header.cells == list(_DRONE)
    builder = TopologyBuilder(name, "DRONE CSV" if drone else "edge-list CSV")
    builder.check_size(header.line, 0, len(body))
    if drone:
        builder.note("delays have no unit in this format, and are read as ms")
        body = [row for row in body if not row.cells[0].startswith("#")]
    else:
        _check_header(builder, header)
    meanings = {title: parse_title("link", title) for title in header.cells}
    texts = ("name", "risk_groups", "LinkLabel", "LinkType")
    figures = {title for title, meaning in meanings.items() if meaning and meaning.key not in texts}
    records = [(row, dict(named_cells(header.cells, row, name))) for row in body]
    numbers = NumberFormat(
        [cell for _, r in records for t, cell in r.items() if t in figures], delimiter
    )
    for row, record in records:
        if drone and len(row.cells) < len(_DRONE):
            raise builder.error(row.line, f"too few values; expected: {', '.join(_DRONE)}")
        ends = record.get("source", ""), record.get("target", "")
        if tuple(map(_without_node_word, ends)) in _ENDS:
            raise builder.error(row.line, "the header is repeated here; delete this row")
        with Document(f"{name}:{row.line}", None).at():
            own = [
                (t, numbers.normalise(cell) if t in figures else cell) for t, cell in record.items()
            ]
        add_link(builder, row.line, ends, False, own)
    _check_ends(builder, [Row(row.line, [r["source"], r["target"]]) for row, r in records])
    builder.add_nodes_from_links()
    return builder.finish()


def _check_ends(builder: TopologyBuilder, rows: list[Row]) -> None:
    """Look for mistyped node names, since the file has no list of nodes to check them against."""
    lines = {name: row.line for row in reversed(rows) for name in row.cells}
    spellings: dict[str, str] = {}
    for name, line in lines.items():
        if name.startswith("#") and name[1:] in lines:
            raise builder.error(
                line, f"{name!r} may be a name or a comment; put a space after the #"
            )
        other = spellings.setdefault("".join(normalize("NFKC", name).casefold().split()), name)
        if other != name:
            builder.note(
                "these are spelt almost alike, and are two nodes", f"{other!r} and {name!r}"
            )
    arcs = Counter(tuple(row.cells) for row in rows)
    if arcs and all(arcs[ends[::-1]] == count for ends, count in arcs.items()):
        builder.note("each link is listed both ways, which makes two parallel links of it")


def _check_header(builder: TopologyBuilder, header: Row) -> None:
    titles = [title for title in header.cells if title]
    for title, count in Counter(map(fold, titles)).items():
        if count > 1:
            raise builder.error(header.line, f"the column {title!r} is given twice")
    used: dict[str, str] = {}
    known = {title: meaning for title in titles if (meaning := parse_title("link", title))}
    for title in sorted(known, key=lambda title: known[title].rank):
        used.setdefault(known[title].key, title)
    missing = [
        word for key in LINK_SYNONYMS.keys() - used.keys() for word in (key, *LINK_SYNONYMS[key])
    ]
    for title in titles:
        if title not in ("source", "target", *used.values()):
            if close := nearest(re.split(r"[(\[]", title)[0].strip(), missing, 0.85):
                raise builder.error(
                    header.line, f"unknown column {title!r}; did you mean {close!r}?"
                )
            builder.note("these columns are not read", repr(title))


def read_locations(text: str, name: str) -> Iterator[Row]:
    """Yield the rows of a DRONE location file: a virtual node, then its allowed hosts."""
    delimiter = max(
        DELIMITERS, key=lambda delimiter: sum(delimiter in line for line in text.split("\n"))
    )
    for row in read_rows(text, name, delimiter):
        yield Row(row.line, [row.cells[0], *filter(None, row.cells[1:])])
