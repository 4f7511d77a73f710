"""A graph with just the figures that its source states."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from ..model.graphs import SECONDS_PER_KM, Substrate
from ..parsing.document import Document
from ..parsing.yaml_json import Key

Figures = dict[str, Any]
OWN_FORMAT = "survnet YAML"
_EARTH_RADIUS_KM = 6371.0


class Demand(NamedTuple):
    """When a request comes, how long it stays, and how far from its position a node may sit."""

    arrival: float
    lifetime: float
    radius: float


@dataclass(kw_only=True)
class Topology:
    """What a source says, before defaults make a substrate or a virtual network of it.

    Nodes and links have the keys that they have in a scenario. Positions are longitudes and
    latitudes if it is ``geographic``. ``lines`` has the place of each node and link in ``file``.
    """

    format: str
    nodes: dict[str, Figures]
    links: list[Figures]
    geographic: bool = False
    detours: int | None = None
    demand: Demand | None = None
    notices: list[str] = field(default_factory=list)
    file: str = ""
    lines: dict[Key, int] = field(default_factory=dict)

    @classmethod
    def of(cls, substrate: Substrate) -> Self:
        """Return the topology that states every figure of ``substrate``."""
        nodes = [stated(asdict(node)) for node in substrate.nodes]
        return cls(
            format=OWN_FORMAT,
            nodes={node.pop("name"): node for node in nodes},
            links=[stated(asdict(link)) for link in substrate.links],
            detours=substrate.detours,
        )

    @property
    def document(self) -> Document:
        """A document whose errors name the line of ``("nodes", name)`` or ``("links", index)``."""
        return Document(self.file, None, self.lines)

    def estimate_delays(self) -> None:
        """Give each link without a delay that of a fibre of its length, or between its ends."""
        bases: dict[str, int] = {}
        for link in (link for link in self.links if "delay" not in link):
            ends = [self.nodes[end].get("position", ()) for end in link["ends"]]
            if "length" in link:
                km, basis = link["length"], "their length"
            elif self.geographic and all(ends):
                km, basis = _great_circle(*ends), "the distance between their ends"
            else:
                continue
            link["delay"] = fibre_delay(km)
            bases[basis] = bases.get(basis, 0) + (link["ends"][0] != link["ends"][1])
        self.notices += (
            f"{count} links get their delay from {basis}, at 5 µs a kilometre"
            for basis, count in bases.items()
        )


def stated(figures: Figures) -> Figures:
    """Return the figures that are there, with their lists as tuples."""
    return {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in figures.items()
        if value not in (None, [], ())
    }


def fibre_delay(km: float) -> float:
    """Return the seconds that light takes through a fibre, to the nanosecond."""
    return round(km * SECONDS_PER_KM, 9)


def _great_circle(one: tuple[float, float], other: tuple[float, float]) -> float:
    east, north, other_east, other_north = map(math.radians, (*one, *other))
    haversine = math.sin((other_north - north) / 2) ** 2
    haversine += math.cos(north) * math.cos(other_north) * math.sin((other_east - east) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))
