"""Translate the free-form attributes of GraphML, GML, JSON and CSV to and from scenario keys."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..parsing.csv_tables import split_unit, with_unit
from ..parsing.document import Document
from ..parsing.strict_model import fold
from ..schema.scenario import SubstrateSpec
from .builder import TopologyBuilder
from .link_speeds import speed_in_label
from .raw_topology import Figures, Topology

Attributes = Iterable[tuple[str, Any]]

# Each key with its synonyms. If a file uses several of them, the one listed first is read.
_NODE_SYNONYMS = {
    "label": ("name", "NodeLabel"),
    "cpu": (),
    "longitude": ("lon", "long", "lng"),
    "latitude": ("lat",),
    "position": ("pos",),
    "x": (),
    "y": (),
    "locations": (),
    "address": (),
    "hyperedge": (),
}
LINK_SYNONYMS = {
    "name": ("link_name",),
    "bandwidth": ("bw", "capacity", "speed", "rate"),
    "cost": ("metric", "weight"),
    "delay": ("latency",),
    "length": ("distance", "dist", "km"),
    "failure_probability": (),
    "primary_share": (),
    "spectrum": (),
    "risk_groups": ("risk_group", "srlg", "srlgs"),
    "penalty": (),
    "max_delay": (),
    **dict.fromkeys(("LinkSpeedRaw", "LinkSpeed", "LinkSpeedUnits", "LinkLabel", "LinkType"), ()),
}
_LISTS = ("risk_groups", "locations", "position")
_WITH_UNITS = ("bandwidth", "LinkSpeed", "delay", "max_delay", "length", "spectrum")
_UNIT_AT_END = re.compile(
    r"(.{1,30}?)[ _-](?:in )?([kmgt]?(?:bps|bit(?:/s)?|b/s)|[muµ]?s|k?m|[gt]hz)", re.IGNORECASE
)
# A bare number above this bound was probably meant in another unit. Each entry has the bound, the
# unit that is assumed, and an example of a title that states another unit.
_DOUBTFUL_ABOVE = {
    "delay": (0.1, "seconds", "delay_ms"),
    "bandwidth": (1e7, "Mbit/s", "bandwidth_bps"),
}
_INDEX = {
    kind: {fold(word): (key, rank) for key in words for rank, word in enumerate((key, *words[key]))}
    for kind, words in (("node", _NODE_SYNONYMS), ("link", LINK_SYNONYMS))
}


class TitleMeaning(NamedTuple):
    """The scenario ``key`` that an attribute's title stands for, and the ``unit`` that it names.

    ``rank`` is 0 if the title is the key itself, and otherwise its place among the key's synonyms.
    """

    key: str
    rank: int
    unit: str


@lru_cache(maxsize=1024)
def parse_title(kind: str, title: str) -> TitleMeaning | None:
    """Return what the title of a ``"node"`` or ``"link"`` attribute means, or None if unknown."""
    word, unit = split_unit(title.strip())
    if fold(word) not in _INDEX[kind] and (match := _UNIT_AT_END.fullmatch(word)):
        word, unit = match[1], match[2]
    if fold(word) not in _INDEX[kind]:
        return None
    key, rank = _INDEX[kind][fold(word)]
    return TitleMeaning(key, rank, unit if key in _WITH_UNITS else "")


def add_node(builder: TopologyBuilder, line: int, id: str | None, attributes: Attributes) -> None:
    """Add a node with those of its attributes that survnet knows."""
    found = _known_attributes(builder, line, "node", attributes)
    if found.pop("hyperedge", "0") != "0":
        builder.note("the junctions of shared lines (hyperedge) count as nodes")
    places = [
        (found.pop(x, None), found.pop(y, None)) for x, y in (("longitude", "latitude"), "xy")
    ]
    if all(places[0]):
        builder.topology.geographic, found["position"] = True, places[0]
    elif all(places[1]):
        found.setdefault("position", places[1])
    if "position" in found:
        found["position"] = found["position"][:2]
    builder.add_node(line, id, **found)


def add_link(
    builder: TopologyBuilder,
    line: int,
    ends: Iterable[str | None],
    directed: bool,
    attributes: Attributes,
) -> None:
    """Add a link with those of its attributes that survnet knows."""
    found = _known_attributes(builder, line, "link", attributes)
    zoo = {key: found.pop(key) for key in list(found) if key.startswith("Link")}
    if "bandwidth" not in found and (speed := _zoo_speed(builder, zoo)):
        found["bandwidth"] = speed
    source, target = ends
    builder.add_link(line, source, target, directed, **found)


def set_graph(builder: TopologyBuilder, line: int, attributes: Attributes) -> None:
    """Read the attributes of the whole graph, of which only ``detours`` is used."""
    for value in (value for key, value in attributes if fold(key) == "detours"):
        data = {"nodes": ["any"], "detours": value}
        spec = Document(f"{builder.file}:{line}", data).validate(SubstrateSpec)
        builder.topology.detours = spec.detours


def _known_attributes(
    builder: TopologyBuilder, line: int, kind: str, attributes: Attributes
) -> Figures:
    found: Figures = {}
    meant = ((parse_title(kind, title), title, value) for title, value in attributes)
    ranks: dict[str, int] = {}
    for (key, rank, unit), title, value in sorted(
        ((meaning, title, value) for meaning, title, value in meant if meaning and _given(value)),
        key=lambda each: each[0].rank,
    ):
        if ranks.setdefault(key, rank) != rank:
            continue
        if key in _LISTS:
            found[key] = [*found.get(key, ()), *_items(key, value)]
        elif key in found:
            raise builder.error(line, f"{title} is given twice; keep one")
        else:
            found[key] = with_unit(str(value).strip(), unit)
            _note_doubtful_unit(builder, key, found[key])
            if key == "cost" and rank:
                builder.note(f"{title} is read as the cost for each Mbit/s")
    return found


def _given(value: object) -> bool:
    return value is not None and bool(str(value).strip())


def _items(key: str, value: Any) -> list[str]:
    """Return the items of a list, of a JSON list in a string, or of a string with separators."""
    if isinstance(value, str) and value.lstrip().startswith('["'):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return [value]
    if isinstance(value, list):
        return [str(item) for item in value]
    if value == "_networkx_list_start":  # how NetworkX marks a list of one in GML
        return []
    marks = r"[\s,()\[\]]" if key == "position" else "[;,|]"
    return [item.strip() for item in re.split(marks, str(value)) if item.strip()]


def _note_doubtful_unit(builder: TopologyBuilder, key: str, value: str) -> None:
    if key in _DOUBTFUL_ABOVE and re.fullmatch(r"\d+(\.\d*)?([eE][+-]?\d+)?", value):
        most, unit, example = _DOUBTFUL_ABOVE[key]
        if float(value) > most:
            builder.note(
                f"a {key} without a unit is in {unit}; if it is not, call it {example} or the like"
            )


def _zoo_speed(builder: TopologyBuilder, zoo: Mapping[str, str]) -> str | float | None:
    """Return the bandwidth that the Topology Zoo's ``Link…`` attributes give, if any."""
    if re.search("[1-9A-Za-z]", zoo.get("LinkSpeedRaw", "")):
        return f"{zoo['LinkSpeedRaw']} bps"
    if zoo.keys() == {"LinkSpeed"}:
        return zoo["LinkSpeed"]
    with_units = f"{zoo.get('LinkSpeed', '')} {zoo.get('LinkSpeedUnits', '')[:1]}bps"
    for label in with_units, zoo.get("LinkLabel", ""), zoo.get("LinkType", ""):
        if speed := speed_in_label(label):
            builder.note("bandwidths in Mbit/s are read from labels", f"{label!r} as {speed:g}")
            return speed
    return None


def node_attributes(topology: Topology) -> Iterator[dict[str, str | float]]:
    """Yield each node's attributes, as :func:`add_node` reads them back."""
    axes = ("Longitude", "Latitude") if topology.geographic else ("x", "y")
    for name, node in topology.nodes.items():
        place = dict(zip(axes, node.get("position", ()), strict=False))
        yield {"label": name} | _flat(node, "position") | place


def link_attributes(topology: Topology) -> Iterator[tuple[int, int, dict[str, str | float]]]:
    """Yield the indices of each link's two nodes, and its attributes."""
    index = {name: position for position, name in enumerate(topology.nodes)}
    for link in topology.links:
        # Without an explicit delay, reading the file back would derive one from the length.
        no_delay = {"delay": 0.0} if "length" in link else {}
        yield index[link["ends"][0]], index[link["ends"][1]], no_delay | _flat(link, "ends")


def _flat(figures: Figures, without: str) -> dict[str, str | float]:
    return {
        key: json.dumps(value, ensure_ascii=False) if isinstance(value, tuple) else value
        for key, value in figures.items()
        if key != without
    }
