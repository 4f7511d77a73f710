"""Plans as JSON."""

import os
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...topologies import InputError, Request, Scenario, Substrate
from ...topologies.parsing.document import Document, parse_json, read_text, write_json
from ..engine import with_cost_and_risk
from ..plans.model import (
    UNPROTECTED,
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Path,
    Placement,
    Plan,
    Rejection,
)
from ..registry import scheme_names, scheme_of, spelled, with_known_scheme
from ..scheme import Options, Scheme
from ..validation.constraints import check_form
from ..validation.usage import ResourceUsage
from .schema import PLAN_FORMAT, NetworkSpec, PathSpec, PlanSpec, check_substrate, fingerprint


def plan_to_json(plan: Plan) -> dict[str, Any]:
    """Return ``plan`` in the form that ``survnet embed --json`` prints."""
    return {
        "format": PLAN_FORMAT,
        "substrate": fingerprint(plan.substrate),
        "networks": [_network_json(each) for each in plan.networks],
    }


def _network_json(network: NetworkPlan) -> dict[str, Any]:
    embedding, rejection = network.embedding or Embedding({}, ()), network.rejection
    risk = {
        "failure_probability": network.failure_probability,
        **{key: list(names) for key in UNPROTECTED if (names := getattr(network, key)) is not None},
    }
    return {
        "name": network.name,
        "scheme": network.request.scheme,
        "solver": network.solver,
        "accepted": network.accepted,
        "reason": rejection.reason if rejection else None,
        "infeasible": rejection is not None and rejection.proven,
        "cost": network.cost,
        "optimal": embedding.optimal,
        "gap": embedding.gap,
        "solve_seconds": network.solve_seconds and round(network.solve_seconds, 6),
        **({} if network.unprotected_links is None else risk),
        "nodes": {
            name: dict(zip(("primary", "backup"), placement.hosts, strict=False))
            for name, placement in embedding.nodes.items()
        },
        "links": [
            {"ends": list(link.ends), "paths": [path_json(path) for path in link.paths]}
            for link in embedding.links
        ],
    }


def path_json(path: Path) -> dict[str, Any]:
    """Return one path as a plan file has it."""
    unusual = {"shared": True, "node_risks": False, "group_risks": True, "pooled": True}
    lists = {key: list(value) for key in ("via", "spectrum") if (value := getattr(path, key))}
    return {
        "role": path.role,
        "nodes": list(path.nodes),
        "links": list(path.links),
        "bandwidth": path.bandwidth,
        **lists,
    } | {key: value for key, value in unusual.items() if getattr(path, key) == value}


def save_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write ``plan`` as JSON, whole or not at all."""
    write_json(path, plan_to_json(plan))


def load_plan(path: str | os.PathLike[str], scenario: Scenario) -> Plan:
    """Read a plan for ``scenario``. Each network is held to the scheme that the scenario names.

    Raises:
        InputError: the file is malformed, or is for other networks or another substrate. Whether
            the plan is a good one is for :func:`check_plan` to say.
    """
    document = parse_json(read_text(path), os.fspath(path))
    whole = document.validate(PlanSpec)
    check_substrate(document, whole, scenario.substrate)
    places: dict[str, int] = {}
    for index, spec in enumerate(whole.networks):
        with document.at("networks", index):
            if scenario.network(spec.name).name in places:
                raise InputError(f"network {spec.name!r} is given twice")
        places[spec.name] = index
    networks, loads = [], ResourceUsage(scenario.substrate)
    for request in scenario.networks:
        if request.name not in places:
            raise InputError(
                f"{path}: the scenario's network {request.name!r} is missing; add it, or make a "
                "new plan with `survnet embed`"
            )
        index, known = places[request.name], with_known_scheme(request)
        where = document.where(("networks", index))
        networks.append(_network(where, scenario.substrate, known, whole.networks[index], loads))
    return Plan(scenario.substrate, tuple(networks))


def _network(
    where: str, substrate: Substrate, request: Request, spec: NetworkSpec, loads: ResourceUsage
) -> NetworkPlan:
    named = spelled(spec.scheme or "", [request.scheme]) == request.scheme
    if named and request.scheme not in scheme_names():
        # Someone's own algorithm, of which there is only the plan: its paths are all it promises.
        scheme, options = Scheme(request.scheme, {}), Options()
    else:
        scheme, options = scheme_of(request)
    network = NetworkPlan(
        request=request,
        promise=scheme.promise_for(options),
        solver=spelled(spec.solver or "unknown", scheme.solvers),
        solve_seconds=spec.solve_seconds,
    )
    if not spec.accepted:
        rejection = Rejection(spec.reason or "the plan gives no reason", proven=spec.infeasible)
        return replace(network, rejection=rejection)
    with Document(f"{where}: network {request.name!r}", None).at():
        embedding = _embedding(substrate, request, spec)
        check_form(substrate, request, embedding)
    if scheme.complete is not None:
        embedding = scheme.complete(substrate, request, embedding, options)
    network = with_cost_and_risk(replace(network, embedding=embedding), scheme, substrate, loads)
    # What best effort lists is a claim, for the check to prove.
    stated = {key: getattr(spec, key) for key in UNPROTECTED if network.promise.best_effort}
    return replace(network, **{key: names for key, names in stated.items() if names is not None})


def _embedding(substrate: Substrate, request: Request, spec: NetworkSpec) -> Embedding:
    links: dict[int, LinkEmbedding] = {}
    for link in spec.links:
        index = request.index_of_link(*link.ends)
        demand = request.links[index]
        if index in links:
            raise InputError(f"link {demand} is given twice")
        paths, default = [], demand.bandwidth
        primaries = [path for path in link.paths if path.role == "primary"]
        if len(primaries) > 1 and any(path.bandwidth is None for path in primaries):
            raise InputError(f"link {demand} is split, so each primary path needs a bandwidth")
        for path in link.paths:
            paths.append(_path(substrate, path, default))
            if path.role == "primary" and len(primaries) > 1:
                default = paths[-1].bandwidth
        if link.ends != demand.ends:
            paths = [path.reversed() for path in paths]
        links[index] = LinkEmbedding(demand.ends, tuple(paths))
    for index, demand in enumerate(request.links):
        if index not in links:
            raise InputError(f"link {demand} is missing")
    nodes = sorted(spec.nodes.items(), key=lambda each: request.node_index.get(each[0], -1))
    return Embedding(
        {name: Placement(node.primary, node.backup) for name, node in nodes},
        tuple(links[index] for index in sorted(links)),
        optimal=spec.optimal,
        gap=spec.gap,
    )


def _path(substrate: Substrate, spec: PathSpec, demand: float) -> Path:
    nodes = tuple(substrate.node(name).name for name in spec.nodes)
    links = spec.links or [substrate.link_between(*pair).name for pair in pairwise(nodes)]
    usual = 0.0 if spec.pooled else demand
    return Path(
        spec.role,
        nodes,
        tuple(links),
        usual if spec.bandwidth is None else spec.bandwidth,
        shared=spec.shared,
        node_risks=spec.node_risks,
        pooled=spec.pooled,
        via=tuple(spec.via),
        spectrum=spec.spectrum,
    )
