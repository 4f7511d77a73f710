"""Recover a plan from one failure, and report how well that went."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum
from typing import Any

from ...topologies import Failure, InputError, Recovery
from ..plan_file.json_file import path_json
from ..plans.access_switches import with_access_switches, without_access_switches
from ..plans.model import LinkEmbedding, LinkId, NodeId, Plan, paths_cost, virtual_links
from ..plans.protection import route_in_use, uses_backup_pool
from ..validation.constraints import check_plan
from .backup_pool import allocate_backup_pool
from .solvers import solve_batch, solver_for
from .state import State, StateEdit

RESTORATION_FORMAT = 1

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Restoration:
    """The result of :func:`recover`.

    A virtual link is given as (network name, index among that network's links), and a virtual node
    as (network name, node name).

    Attributes
    ----------
    failure : Failure
        The links and nodes that were down.
    settings : Recovery
        The solver and the model that were used.
    plan : Plan
        The hosts and paths after recovery. It is meant to be read, and not to be passed to other
        functions, because it may not be a valid plan: a lost link has no primary, and a link
        between nodes with two hosts may join a primary host to a backup one.
    protected : tuple
        The virtual links that their own protection paths carried.
    failed : tuple
        The virtual links that none of their own paths carried.
    lost : tuple
        Those of the ``failed`` links that still have no path.
    moved : mapping
        The old and the new host of each virtual node that moved.
    cost : float
        The sum of link cost times Mbit/s over all new paths.
    penalty : float
        The sum of the lost links' penalties. A link in ``shares`` adds its penalty times the share
        that it lacks.
    seconds : float
        How long the computation took.
    optimal : bool
        Whether the answer is proven to be the best one.
    shares : mapping
        The share of its demand, from 0 to 1, that a link gets if it is carried only in part, for
        example by a backup pool.
    """

    failure: Failure
    settings: Recovery
    plan: Plan
    protected: tuple[LinkId, ...]
    failed: tuple[LinkId, ...]
    lost: tuple[LinkId, ...]
    moved: Mapping[NodeId, tuple[str, str]]
    cost: float
    penalty: float
    seconds: float
    optimal: bool
    shares: Mapping[LinkId, float] = field(default_factory=dict)

    @property
    def recovered(self) -> int:
        """How many of the failed links have a path again."""
        return len(self.failed) - len(self.lost)

    @property
    def efficiency(self) -> float:
        """The share of the failed links that have a path again; 1 if none failed."""
        return self.recovered / len(self.failed) if self.failed else 1.0

    @property
    def normalised_penalty(self) -> float | None:
        """The ``penalty`` for each link that is lost or in ``shares``; None if there is none."""
        lacking = len(self.lost) + len(self.shares)
        return self.penalty / lacking if lacking else None

    def to_json(self) -> dict[str, Any]:
        """Return the form that ``survnet recover --json`` prints."""
        links = virtual_links(self.plan)
        outcomes = dict.fromkeys(self.protected, "protected") | dict.fromkeys(
            self.shares, "degraded"
        )
        outcomes |= dict.fromkeys(self.failed, "restored") | dict.fromkeys(self.lost, "lost")
        return {
            "format": RESTORATION_FORMAT,
            "failure": self.failure.to_json(),
            "solver": self.settings.solver,
            "model": self.settings.model,
            "failed_links": len(self.failed),
            "recovered_links": self.recovered,
            "efficiency": self.efficiency,
            "cost": self.cost,
            "penalty": self.penalty,
            "normalised_penalty": self.normalised_penalty,
            "solve_seconds": round(self.seconds, 6),
            "optimal": self.optimal,
            "moved": [
                {"network": network, "node": node, "from": old, "to": new}
                for (network, node), (old, new) in self.moved.items()
            ],
            "links": [
                {
                    "network": key[0],
                    "ends": list(link.ends),
                    "outcome": outcomes[key],
                    "bandwidth_share": self.shares.get(key, float(key not in self.lost)),
                    "paths": [path_json(path) for path in link.paths],
                }
                for key, (_, link) in links.items()
                if key in outcomes
            ],
            "rejected": self.plan.rejections(),
        }


def recover(plan: Plan, failure: Failure, settings: Recovery | None = None) -> Restoration:
    """Move the virtual nodes of failed hosts, and route the broken links again, as one batch.

    This is the controller's first step after a failure, before it shortens routes and builds new
    protection paths. A link that its own protection paths carry stays as it is, and lightpaths are
    not recovered. The method is that of Shahriar et al., "Generalized Recovery From Node Failure in
    Virtual Network Embedding", 2017.

    Parameters
    ----------
    plan : Plan
        A valid plan. It is not changed.
    failure : Failure
        The substrate links and nodes that are down.
    settings : Recovery, optional
        The recovery solver and its model. The default is ``Recovery()``.

    Returns
    -------
    Restoration
        The new hosts and paths, the links that stay lost, and the cost.

    Raises
    ------
    InputError
        If the plan is not valid, or if a failed link or node, the solver or the model is unknown.

    Examples
    --------
    >>> from survnet.algorithms import embed, recover
    >>> from survnet.topologies import Failure, load_scenario
    >>> plan = embed(load_scenario("example:ring"))
    >>> result = recover(plan, Failure(links=frozenset({"b--c"})))
    >>> result.protected, result.failed, result.lost
    ((('safe', 0),), (('cheap', 0),), ())
    >>> result.plan.network("cheap").embedding.links[0].paths[0].nodes
    ('a', 'f', 'e', 'd')
    """
    if violations := check_plan(plan):
        raise InputError(f"the plan is not valid: {'; '.join(map(str, violations))}")
    for name in failure.links:
        plan.substrate.link(name)
    for name in failure.nodes:
        plan.substrate.node(name)
    settings = settings or Recovery()
    _log.info("recovering from the failure of %s with the solver %s", failure, settings.solver)
    result = recover_from(plan, State.of(with_access_switches(plan)), failure, settings)
    _log.info(
        "recovered %d of %d broken virtual links in %.1f ms",
        result.recovered,
        len(result.failed),
        result.seconds * 1e3,
    )
    return result


def recover_from(plan: Plan, state: State, failure: Failure, settings: Recovery) -> Restoration:
    """Do what :func:`recover` does, but on a ``state`` of ``plan`` that many calls can share."""
    solver_for(settings)
    started = time.perf_counter()
    edit = StateEdit(state, failure, frozenset())
    failed = edit.broken()
    allocate_backup_pool(edit, edit.degradable())
    failed = list(dict.fromkeys(failed + edit.broken()))
    optimal = solve_batch(edit, settings)
    after = edit.finish()
    seconds = time.perf_counter() - started
    before, dead = state.index, edit.dead
    lost = [key for key in failed if route_in_use(edit.links[key], dead) is None]
    # A split link that lives on in its other subpaths has been neither recovered nor lost.
    failed = [key for key in failed if key in lost or not _is_partly_idle(edit.links[key])]
    changed = (link for key, link in edit.links.items() if link is not before.links[key])
    new_paths = [
        path for link in changed for path in link.paths if path.pooled or not uses_backup_pool(link)
    ]
    shares = {key: share for key, share in after.shares(failure).items() if key not in lost}
    hit = {key for name in dead for key in before.links_over.get(name, ())}.difference(failed)
    detoured = (k for k in sorted(hit) if _is_hit(before.links[k], dead))
    return Restoration(
        failure=failure,
        settings=settings,
        plan=without_access_switches(plan, after.plan),
        protected=tuple(detoured),
        failed=tuple(failed),
        lost=tuple(lost),
        moved={
            (network, node): (old.primary, edit.hosts[network][node].primary)
            for network, hosts in before.hosts.items()
            if hosts is not edit.hosts[network]
            for node, old in hosts.items()
            if old != edit.hosts[network][node]
        },
        cost=paths_cost(after.plan.substrate, new_paths),
        penalty=fsum(edit.demands[k].penalty * (1 - shares.get(k, 0)) for k in (*lost, *shares)),
        seconds=seconds,
        optimal=optimal,
        shares=shares,
    )


def _is_partly_idle(link: LinkEmbedding) -> bool:
    return any(path.role == "idle" for path in link.paths)


def _is_hit(link: LinkEmbedding, dead: frozenset[str]) -> bool:
    return any(path.role == "primary" and not dead.isdisjoint(path.links) for path in link.paths)
