"""A run as ``results.json`` has it. Keys that older releases did not write have defaults."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ...controller.outcome import Outcome
from ...topologies import Failure, InputError
from ...topologies.document import Document, parse_json, read_text
from ...topologies.fields import check_format
from ..results import RESULTS_FORMAT

Key = tuple[str, tuple[str, str]]
"""A virtual link: its network's name and its ends."""
# Bounded, so that no axis overflows.
Number = Annotated[float, Field(ge=-1e15, le=1e15)]
Amount = Annotated[float, Field(ge=0, le=1e15)]
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Node(_Stored):
    name: str
    position: tuple[Number, Number] | None = None


class Link(_Stored):
    name: str
    ends: tuple[str, str]
    risk_groups: list[str] = []


class Graph(_Stored):
    nodes: list[Node]
    links: list[Link]


class Route(_Stored):
    nodes: list[str] = Field(min_length=1)
    links: list[str]

    @model_validator(mode="after")
    def _is_a_walk(self) -> Self:
        if len(self.nodes) != len(self.links) + 1:
            raise ValueError("a path needs one node more than it has links")
        return self


class PlannedPath(Route):
    role: str
    spectrum: tuple[float, float] | None = None


class PlannedLink(_Stored):
    ends: tuple[str, str]
    paths: list[PlannedPath]


class Hosts(_Stored):
    primary: str
    backup: str | None = None


class Network(_Stored):
    name: str
    scheme: str
    solver: str
    accepted: bool
    reason: str | None = None
    cost: Amount | None = None
    unprotected_links: list[str] = []
    nodes: dict[str, Hosts]
    links: list[PlannedLink]

    @property
    def optical(self) -> bool:
        """Whether it holds spectrum, and so has its cost in slots and not in bandwidth."""
        return any(path.spectrum for link in self.links for path in link.paths)


class _Plan(_Stored):
    networks: list[Network]


class Fate(_Stored):
    """One virtual link in one event. Routes and outages are None if they were not recorded."""

    network: str
    ends: tuple[str, str]
    predicted: Outcome
    outcome: Outcome
    outage_ms: Amount | None
    lost_packets: int
    bandwidth_share: Amount = 1.0
    was_lost: bool = False
    reprotection_ms: Number | None = None
    detection_ms: Number | None = None
    computing_ms: Number | None = None
    installing_ms: Number | None = None
    routes: list[Route] | None = None
    failover_routes: list[Route] | None = None
    outages: list[tuple[Number, Amount | None]] | None = None

    @property
    def key(self) -> Key:
        return self.network, self.ends

    @property
    def noteworthy(self) -> bool:
        return bool(self.lost_packets) or {self.outcome, self.predicted} != {"unaffected"}


class Event(_Stored):
    happened_at: Number
    action: str
    target: Failure
    down: Failure
    controller: Literal["running", "stopped"]
    manner: str | None = None
    network: str | None = None
    links: list[Fate]

    def __str__(self) -> str:
        if self.action == "controller":
            return f"controller {self.controller}"
        if self.action == "repair" and not self.down:
            return "repair all"
        manner = "" if self.manner in (None, "carrier") else f" ({self.manner})".replace("_", " ")
        return f"{self.action} {self.network or self.target or 'nothing'}{manner}"


class Trial(Event):
    number: int = Field(ge=0, le=10**9)
    repeat: int = 1
    reliable: bool = True
    repair: list[Fate] = []


class _Campaign(_Stored):
    planned: int
    done: int


class Load(_Stored):
    name: str
    network: str
    source: str
    destination: str
    protocol: str
    priority: int | str | None = None
    offered: Amount | None = None
    at: Number
    duration: Amount
    mean: Amount | None = None
    least: Amount | None = None
    samples: list[tuple[Number, Amount]]


class _Expectation(_Stored):
    text: str
    met: bool
    found: str | float | None = None


class _Command(_Stored):
    at: Number
    node: str
    command: list[str]
    exit: int
    stdout: str
    stderr: str


class StoredRun(_Stored):
    """What the report needs of a run's results."""

    format: Annotated[int, BeforeValidator(lambda value: check_format(value, RESULTS_FORMAT))]
    ok: bool
    complete: bool
    started: str
    plan: _Plan
    events: list[Event]
    substrate: Graph | None = None
    trials: list[Trial] = []
    campaign: _Campaign | None = None
    loads: list[Load] = []
    expectations: list[_Expectation] = []
    commands: list[_Command] = []
    warnings: list[str] = []
    errors: list[str] = []
    reliable: bool = True
    seed: int | None = None
    scenario: dict[str, str] | None = None
    machine: dict[str, Any] = {}
    detection: Any = None
    duration: Amount | None = None
    probe_interval_ms: Amount | None = None
    noise_floor_ms: Amount | None = None
    rate_scale: Amount | None = None
    delay_emulated: bool | None = None

    @cached_property
    def planned(self) -> dict[Key, PlannedLink]:
        """The paths of each virtual link of the plan."""
        return {(each.name, link.ends): link for each in self.plan.networks for link in each.links}

    @cached_property
    def fates(self) -> list[Fate]:
        """Every listed outcome: of the events, of the trials, and of the repairs after those."""
        listed = [link for event in (*self.events, *self.trials) for link in event.links]
        return listed + [link for trial in self.trials for link in trial.repair]

    @cached_property
    def keys(self) -> list[Key]:
        """Every virtual link that was planned or measured."""
        return list(dict.fromkeys([*self.planned, *(link.key for link in self.fates)]))

    @cached_property
    def routes(self) -> list[Route]:
        """Every path that was planned or taken."""
        routes: list[Route] = [path for link in self.planned.values() for path in link.paths]
        for link in self.fates:
            routes += [*(link.routes or ()), *(link.failover_routes or ())]
        return routes

    @model_validator(mode="after")
    def _fits_its_substrate(self) -> Self:
        if self.substrate is None:
            return self
        nodes = {end for link in self.substrate.links for end in link.ends}
        nodes.update(node for route in self.routes for node in route.nodes)
        links = {link for route in self.routes for link in route.links}
        for event in (*self.events, *self.trials):
            nodes |= event.target.nodes | event.down.nodes
            links |= event.target.links | event.down.links
        if unknown := nodes - {node.name for node in self.substrate.nodes}:
            raise ValueError(f"the substrate has no node {min(unknown)!r}")
        if unknown := links - {link.name for link in self.substrate.links}:
            raise ValueError(f"the substrate has no link {min(unknown)!r}")
        return self


def link_name(key: Key) -> str:
    """Return a virtual link's name, as the commands print it."""
    return f"{key[0]} {'--'.join(key[1])}"


def writable(value: Any) -> Any:
    """Return ``value`` with escapes for the characters that SVG or UTF-8 cannot hold."""
    if isinstance(value, str):
        return _UNWRITABLE.sub(lambda found: ascii(found[0])[1:-1], value)
    if isinstance(value, dict):
        return {writable(key): writable(each) for key, each in value.items()}
    return [writable(each) for each in value] if isinstance(value, list) else value


def read_run(file: Path) -> StoredRun:
    """Read ``results.json``, or the record of one emulated run of a sweep."""
    data = parse_json(read_text(file), str(file)).data
    if isinstance(data, dict) and "parameters" in data:
        data = data.get("result")
    if not isinstance(data, dict) or not data.keys() & {"events", "plan"}:
        raise InputError(f"{file}: these are not the results of `survnet run`")
    try:
        return Document(str(file), writable(data)).validate(StoredRun)
    except RecursionError:
        raise InputError(f"{file}: the JSON is nested too deeply") from None
