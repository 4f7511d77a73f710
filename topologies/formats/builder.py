"""The work that all readers share: checking figures, naming nodes, and resolving links' ends."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import InputError, first_few, suggest
from ..model.graphs import distinct_names
from ..parsing.document import Document
from ..parsing.limits import MAX_LINKS, MAX_NODES
from ..parsing.natural_order import natural_key
from ..schema.fields import parse_name
from ..schema.scenario import LinkSpec, NodeSpec
from .raw_topology import Figures, Topology, drop_missing

# These keys apply only to virtual networks, and are checked when one is built.
VIRTUAL_KEYS = ("locations", "address", "penalty", "max_delay")


class _Node(NamedTuple):
    line: int
    label: str
    figures: Figures


class _Link(NamedTuple):
    line: int
    ends: tuple[str, str]
    directed: bool
    figures: Figures


class TopologyBuilder:
    """Collects the nodes and links of a file, and makes a :class:`Topology` of them.

    Readers identify nodes by the file's ids and pass figures as text. :meth:`finish` parses the
    figures and gives the nodes their names.
    """

    def __init__(self, file: str, format: str) -> None:
        self.file = file
        self.topology = Topology(format=format, nodes={}, links=[], file=file)
        self._nodes: dict[str, _Node] = {}
        self._links: list[_Link] = []
        self._notes: dict[str, dict[str, None]] = {}

    def error(self, line: int, text: str) -> InputError:
        """Return an error that names the file and ``line``."""
        return InputError(f"{self.file}:{line}: {text}")

    def note(self, text: str, example: str = "") -> None:
        """Add a notice. Repeats of one ``text`` are merged, and list their first few examples."""
        self._notes.setdefault(text, {})[example] = None

    def check_size(self, line: int, nodes: int, links: int) -> None:
        """Refuse a graph of this size if it is over the limit."""
        for kind, count, limit in ("nodes", nodes, MAX_NODES), ("links", links, MAX_LINKS):
            if count > limit:
                raise self.error(line, f"too many {kind}; the limit is {limit:,}")

    def add_node(self, line: int, id: str | None, label: str = "", **figures: object) -> None:
        """Add a node, which is called by its ``label``, or else by its ``id``."""
        if id is None or not (id := id.strip()):
            raise self.error(line, "this node has no id; give it one")
        if id in self._nodes:
            raise self.error(
                line, f"node {id!r} is given twice, first on line {self._nodes[id].line}"
            )
        self.check_size(line, len(self._nodes) + 1, 0)
        self._nodes[id] = _Node(line, label, figures)

    def add_link(
        self,
        line: int,
        source: str | None,
        target: str | None,
        directed: bool = False,
        **figures: object,
    ) -> None:
        """Add a link between two node ids. Two opposite ``directed`` links become one link."""
        ends = (source or "").strip(), (target or "").strip()
        if not all(ends):
            raise self.error(
                line, f"this link has no {'target' if ends[0] else 'source'}; give both ends"
            )
        self.check_size(line, 0, len(self._links) + 1)
        self._links.append(_Link(line, ends, directed, figures))

    def add_nodes_from_links(self) -> None:
        """Add the links' ends as nodes, in numerical order if all of them are numbers."""
        first = {end: link.line for link in self._links for end in link.ends if end}
        for id in sorted(first, key=natural_key) if all(map(str.isdecimal, first)) else first:
            self.add_node(first[id], id)

    def finish(self) -> Topology:
        """Check what was collected, and return it."""
        if not self._nodes:
            raise InputError(f"{self.file}: this {self.topology.format} file has no nodes")
        topology, names = self.topology, self._names()
        for id, node in self._nodes.items():
            topology.lines["nodes", names[id]] = node.line
            topology.nodes[names[id]] = self._checked(node.line, NodeSpec, node.figures)
        for line, figures in self._undirected(names):
            topology.lines["links", len(topology.links)] = line
            topology.links.append(figures)
        named = [link for link in topology.links if "name" in link]
        for link, name in zip(named, distinct_names([each["name"] for each in named]), strict=True):
            if name != link["name"]:
                self.note("repeated names of links get a number", name)
                link["name"] = name
        points = [node["position"] for node in topology.nodes.values() if "position" in node]
        topology.geographic &= all(abs(east) <= 360 and abs(north) <= 90 for east, north in points)
        if 0 < len(points) < len(names):
            self.note(f"{len(names) - len(points)} of {len(names)} nodes have no coordinates")
        for text, examples in self._notes.items():
            topology.notices.append(f"{text}: {first_few(examples)}" if any(examples) else text)
        return topology

    def _names(self) -> dict[str, str]:
        """Name the nodes. Repeats are numbered by id, so the order of the file does not matter."""
        wanted = {}
        for id in sorted(self._nodes, key=lambda id: (not self._nodes[id].label, natural_key(id))):
            line, label, _ = self._nodes[id]
            try:
                parts = re.split(r"[\t\n\r]", label.strip() or id)
                wanted[id] = parse_name(" ".join(filter(None, map(str.strip, parts))))
            except ValueError as error:
                raise self.error(line, str(error)) from None
        names = dict(zip(wanted, distinct_names(list(wanted.values())), strict=True))
        labelled = any(node.label for node in self._nodes.values())
        for id, name in names.items():
            if name != wanted[id]:
                self.note("repeated labels get a number", name)
            if labelled and not self._nodes[id].label.strip():
                self.note("nodes without a label go by their id", name)
        return names

    def _checked(self, line: int, model: type[NodeSpec | LinkSpec], figures: Figures) -> Figures:
        own = {key: value for key, value in figures.items() if key not in VIRTUAL_KEYS}
        return drop_missing(figures | dict(Document(f"{self.file}:{line}", own).validate(model)))

    def _undirected(self, names: dict[str, str]) -> Iterator[tuple[int, Figures]]:
        """Yield the line and the figures of each link, merging each pair of opposite arcs."""
        waiting: dict[tuple[str, ...], Counter[str]] = {}
        for line, ends, directed, raw in self._links:
            for end in (end for end in ends if end not in names):
                raise self.error(line, f"there is no node with the id {end!r}{suggest(end, names)}")
            figures = self._checked(line, LinkSpec, raw | {"ends": [names[end] for end in ends]})
            if directed and ends[0] != ends[1]:
                alike = repr(sorted((figures | {"ends": None, "name": None}).items()))
                if back := +waiting.get(ends[::-1], Counter()):
                    if alike not in back:
                        raise self.error(
                            line,
                            f"the link {'--'.join(figures['ends'])} has other figures in the other "
                            "direction; links are undirected, so make them equal or keep one",
                        )
                    waiting[ends[::-1]][alike] -= 1
                    self.note("links are undirected, so two opposite arcs count as one link")
                    continue
                waiting.setdefault(ends, Counter())[alike] += 1
            yield line, figures
