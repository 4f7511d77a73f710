"""The keys of a plan file, and the test that a file was made for a given substrate."""

import hashlib
import json
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...topologies import InputError, Substrate
from ...topologies.parsing.document import Document
from ...topologies.parsing.strict_model import StrictModel
from ...topologies.parsing.units import parse_spectrum
from ...topologies.schema.fields import Bandwidth, Ends, check_format

PLAN_FORMAT = 1
_ADVICE = "make a new plan with `survnet embed`, or give the scenario that this one was made for"
_Spectrum = Annotated[float, BeforeValidator(parse_spectrum)]


class PathSpec(StrictModel):
    role: Literal["primary", "backup", "detour", "parallel"]
    nodes: list[str] = Field(min_length=2)
    links: list[str] | None = None
    bandwidth: Bandwidth | None = None
    shared: bool = False
    node_risks: bool = True
    group_risks: bool = False
    pooled: bool = False
    via: list[str] = Field(default_factory=list)
    spectrum: tuple[_Spectrum, _Spectrum] | None = None


class _LinkSpec(StrictModel):
    ends: Ends
    paths: list[PathSpec]


class _PlacementSpec(StrictModel):
    primary: str
    backup: str | None = None


class NetworkPlanSpec(StrictModel):
    name: str
    scheme: str | None = None
    solver: str | None = None
    accepted: bool = True
    reason: str | None = None
    infeasible: bool = False
    cost: float | None = None
    optimal: bool = False
    gap: float | None = None
    solve_seconds: float | None = None
    failure_probability: float | None = None
    unprotected_links: tuple[str, ...] | None = None
    unprotected_nodes: tuple[str, ...] | None = None
    unprotected_groups: tuple[str, ...] | None = None
    nodes: dict[str, _PlacementSpec] = Field(default_factory=dict)
    links: list[_LinkSpec] = Field(default_factory=list)


class _SubstrateSpec(StrictModel):
    nodes: int
    links: int
    digest: str


class PlanSpec(StrictModel):
    format: Annotated[int, BeforeValidator(lambda value: check_format(value, PLAN_FORMAT))]
    substrate: _SubstrateSpec | None = None
    networks: list[NetworkPlanSpec]


def fingerprint(substrate: Substrate) -> dict[str, Any]:
    """Return the counts and a digest of a substrate's nodes and links, whatever their order.

    Capacities, delays and risk groups are left out, because ``check_plan`` tests a plan against
    those.
    """
    links = sorted((link.name, sorted(link.ends)) for link in substrate.links)
    digest = hashlib.sha256(json.dumps([sorted(substrate.node_index), links]).encode())
    return {"nodes": len(substrate.nodes), "links": len(links), "digest": digest.hexdigest()[:16]}


def check_substrate(document: Document, spec: PlanSpec, substrate: Substrate) -> None:
    """Raise ``InputError`` if the plan was made for another substrate.

    A plan without a fingerprint is judged by the names of the nodes and links that it uses.
    """
    ours, theirs = fingerprint(substrate), spec.substrate
    if theirs is not None and theirs.digest.strip().lower() != ours["digest"]:
        same = (theirs.nodes, theirs.links) == (ours["nodes"], ours["links"])
        own = "has as many, with other names or ends" if same else "has {nodes} and {links}"
        with document.at("substrate"):
            raise InputError(
                f"the plan was made for another substrate, of {theirs.nodes} nodes and "
                f"{theirs.links} links; the scenario's {own.format(**ours)}: {_ADVICE}"
            )
    for index, network in enumerate(spec.networks if theirs is None else ()):
        with document.at("networks", index):
            try:
                _check_names(network, substrate)
            except InputError as error:
                raise InputError(
                    f"network {network.name!r}: {error} (if the plan was made for another "
                    f"substrate, {_ADVICE})"
                ) from None


def _check_names(network: NetworkPlanSpec, substrate: Substrate) -> None:
    for placement in network.nodes.values() if network.accepted else ():
        for host in filter(None, (placement.primary, placement.backup)):
            substrate.node(host)
    for path in (path for link in network.links for path in link.paths if network.accepted):
        for name in path.nodes:
            substrate.node(name)
        for name in path.links or ():
            substrate.link(name)
        for ends in () if path.links else pairwise(path.nodes):
            substrate.link_between(*ends)
