"""Tables of links: edge lists with a header, and the CSV of the DRONE authors."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from unicodedata import normalize

from ..errors import InputError, nearest
from ..parsing.csv_tables import DELIMITERS, Numbers, Row, named_cells, read_rows
from ..parsing.document import Document
from ..parsing.limits import MAX_NODES
from ..parsing.strict_model import fold
from .attributes import LINK_WORDS, add_link, meaning
from .builder import TopologyBuilder
from .raw_topology import Topology

_ENDS = (
    *(("source", "target"), ("source", "destination"), ("source", "dest"), ("from", "to")),
    *(("src", "dst"), ("src", "dest"), ("origin", "destination")),
)
# Titles that nodes might be called too.
_VAGUE_ENDS = (("a", "b"), ("a", "z"), ("u", "v"), ("1", "2"), ("start", "end"))
_DRONE = ("link_id", "source", "target", "peer_id", "cost", "bandwidth", "delay (ms)")
_TITLE_ROWS = 50


def read(text: str, name: str) -> Topology | None:
    """Read a table of links, or return None if the text is none."""
    heads = {mark: _head(text, name, mark) for mark in DELIMITERS}
    for find in _with_header, _as_drone, _as_pairs:
        for mark, head in heads.items():
            if found := find(head):
                line, header = found
                body = [row for row in read_rows(text, name, mark) if row.line > line]
                return _links(name, Row(line, header), body, mark)
    return None


def _head(text: str, name: str, mark: str) -> list[Row]:
    # A header may be written as a comment.
    start = re.sub(r"(?m)^# *", "", text[:100_000])
    try:
        return list(islice(read_rows(start, name, mark), _TITLE_ROWS))
    except InputError:
        return []


@lru_cache(maxsize=MAX_NODES)
def _bare(title: str) -> str:
    """Return what is left of ``Source node`` or ``A-end`` without the word for a node."""
    word = fold(title)
    return (
        re.sub(r"(?:node|site|router|switch|city|endpoint|end)(?:id|name)?|id$", "", word) or word
    )


def _with_header(head: list[Row]) -> tuple[int, list[str]] | None:
    for index, (line, cells) in enumerate(head):
        words = [_bare(cell) for cell in cells]
        if "peer" in words and len(cells) == len(_DRONE) and words[1:3] == ["src", "dst"]:
            return line, list(_DRONE)
        for pair in (pair for pair in _ENDS + _VAGUE_ENDS if set(pair) <= set(words)):
            source, target = map(words.index, pair)
            if pair in _ENDS or not _may_be_link(head, index, {cells[source], cells[target]}):
                header = list(cells)
                header[source], header[target] = "source", "target"
                return line, header
    return None


def _may_be_link(head: list[Row], index: int, ends: set[str]) -> bool:
    """Tell whether a row has a number, links above it, or ``ends`` that come again below."""
    return (
        any(re.fullmatch(r"[\d.,]+", cell) for cell in head[index].cells)
        or any(all(row.cells[:2]) for row in head[:index] if row.cells[1:])
        or any(ends.intersection(row.cells) for row in head[index + 1 :])
    )


def _as_drone(head: list[Row]) -> tuple[int, list[str]] | None:
    rows = (row for row in head if row.cells[0].isdecimal() or len(row.cells) >= len(_DRONE))
    first = next(rows, None)
    if first and len(first.cells) == len(_DRONE) and all(map(str.isdecimal, first.cells[:3])):
        return first.line - 1, list(_DRONE)
    return None


def _as_pairs(head: list[Row]) -> tuple[int, list[str]] | None:
    """Two columns need no header, if the first row is joined to the others and so is none."""
    pairs = [row for row in head if len(row.cells) > 1]
    later = {cell for row in pairs[1:] for cell in row.cells}
    if pairs and all(len(row.cells) == 2 for row in pairs) and later & set(pairs[0].cells):
        return pairs[0].line - 1, ["source", "target"]
    return None


def _links(name: str, header: Row, body: list[Row], mark: str) -> Topology:
    drone = header.cells == list(_DRONE)
    draft = TopologyBuilder(name, "DRONE CSV" if drone else "edge-list CSV")
    draft.expect(header.line, 0, len(body))
    if drone:
        draft.note("delays have no unit in this format, and are read as ms")
        body = [row for row in body if not row.cells[0].startswith("#")]
    else:
        _check_header(draft, header)
    senses = {title: meaning("link", title) for title in header.cells}
    texts = ("name", "risk_groups", "LinkLabel", "LinkType")
    figures = {title for title, sense in senses.items() if sense and sense[0] not in texts}
    records = [(row, dict(named_cells(header.cells, row, name))) for row in body]
    numbers = Numbers([cell for _, r in records for t, cell in r.items() if t in figures], mark)
    for row, record in records:
        if drone and len(row.cells) < len(_DRONE):
            raise draft.error(row.line, f"too few values; expected: {', '.join(_DRONE)}")
        ends = record.get("source", ""), record.get("target", "")
        if tuple(map(_bare, ends)) in _ENDS:
            raise draft.error(row.line, "the header is repeated here; delete this row")
        with Document(f"{name}:{row.line}", None).at():
            own = [(t, numbers.plain(cell) if t in figures else cell) for t, cell in record.items()]
        add_link(draft, row.line, ends, False, own)
    _check_ends(draft, [Row(row.line, [r["source"], r["target"]]) for row, r in records])
    draft.add_ends()
    return draft.finish()


def _check_ends(draft: TopologyBuilder, rows: list[Row]) -> None:
    """With no list of nodes to check them against, look for names that were hardly meant."""
    lines = {name: row.line for row in reversed(rows) for name in row.cells}
    spellings: dict[str, str] = {}
    for name, line in lines.items():
        if name.startswith("#") and name[1:] in lines:
            raise draft.error(line, f"{name!r} may be a name or a comment; put a space after the #")
        other = spellings.setdefault("".join(normalize("NFKC", name).casefold().split()), name)
        if other != name:
            draft.note("these are spelt almost alike, and are two nodes", f"{other!r} and {name!r}")
    arcs = Counter(tuple(row.cells) for row in rows)
    if arcs and all(arcs[ends[::-1]] == count for ends, count in arcs.items()):
        draft.note("each link is listed both ways, which makes two parallel links of it")


def _check_header(draft: TopologyBuilder, header: Row) -> None:
    titles = [title for title in header.cells if title]
    for title, count in Counter(map(fold, titles)).items():
        if count > 1:
            raise draft.error(header.line, f"the column {title!r} is given twice")
    used: dict[str, str] = {}
    for title in sorted(titles, key=lambda title: (meaning("link", title) or ("", 0))[1]):
        if sense := meaning("link", title):
            used.setdefault(sense[0], title)
    missing = [word for key in LINK_WORDS.keys() - used.keys() for word in (key, *LINK_WORDS[key])]
    for title in titles:
        if title not in ("source", "target", *used.values()):
            if close := nearest(re.split(r"[(\[]", title)[0].strip(), missing, 0.85):
                raise draft.error(header.line, f"unknown column {title!r}; did you mean {close!r}?")
            draft.note("these columns are not read", repr(title))


def read_locations(text: str, name: str) -> Iterator[Row]:
    """Yield the rows of a DRONE location file: a virtual node, then where it may sit."""
    mark = max(DELIMITERS, key=lambda mark: sum(mark in line for line in text.split("\n")))
    for row in read_rows(text, name, mark):
        yield Row(row.line, [row.cells[0], *filter(None, row.cells[1:])])
