"""Recover a plan from one failure, and say how well that went."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import fsum
from typing import Any

from ...topologies import Failure, InputError, Recovery
from ..plan_file.json_file import path_json
from ..plans.access_switches import with_access_switches, without_access_switches
from ..plans.model import LinkEmbedding, LinkId, NodeId, Plan, paths_cost, virtual_links
from ..plans.protection import can_degrade, route_in_use
from ..validation.constraints import check_plan
from .backup_pool import allocate_backup_pool
from .solvers import solve_batch, solver_for
from .state import State, StateEdit

RESTORATION_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Restoration:
    """What recovery made of a failure.

    ``plan`` is a state of emergency and not an input for other functions: a lost link has no paths,
    and a link between nodes with two hosts may join a primary host to a backup one.

    Links go by (network, index). ``failed`` are those that no path of theirs carried, and
    ``protected`` those that their own spare paths did. ``shares`` has those that a backup
    pool carries only in part. ``cost`` is that of all new paths.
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
    """Move the virtual nodes of failed hosts and route the broken links again, as one batch.

    This is the controller's first step, before it shortens routes and builds backups.

    Raises:
        InputError: the plan is not valid, or an element, the solver or the model is unknown.
    """
    if violations := check_plan(plan):
        raise InputError(f"the plan is not valid: {'; '.join(map(str, violations))}")
    for name in failure.links:
        plan.substrate.link(name)
    for name in failure.nodes:
        plan.substrate.node(name)
    return recover_from(plan, State.of(with_access_switches(plan)), failure, settings or Recovery())


def recover_from(plan: Plan, state: State, failure: Failure, settings: Recovery) -> Restoration:
    """Do what :func:`recover` does, on a ``state`` of ``plan`` that can serve many failures."""
    solver_for(settings)
    started = time.perf_counter()
    draft = StateEdit(state, failure, frozenset())
    failed = draft.broken()
    allocate_backup_pool(draft, draft.elastic())
    failed = list(dict.fromkeys(failed + draft.broken()))
    optimal = solve_batch(draft, settings)
    after = draft.finish()
    seconds = time.perf_counter() - started
    before, dead = state.index, draft.dead
    lost = [key for key in failed if route_in_use(draft.links[key], dead) is None]
    changed = (link for key, link in draft.links.items() if link is not before.links[key])
    laid = [path for link in changed for path in link.paths if path.pooled or not can_degrade(link)]
    shares = {key: share for key, share in after.shares(failure).items() if key not in lost}
    hit = {key for name in dead for key in before.users.get(name, ())}.difference(failed)
    detoured = (k for k in sorted(hit) if _is_hit(before.links[k], dead))
    return Restoration(
        failure=failure,
        settings=settings,
        plan=without_access_switches(plan, after.plan),
        protected=tuple(detoured),
        failed=tuple(failed),
        lost=tuple(lost),
        moved={
            (network, node): (old.primary, draft.hosts[network][node].primary)
            for network, hosts in before.hosts.items()
            if hosts is not draft.hosts[network]
            for node, old in hosts.items()
            if old != draft.hosts[network][node]
        },
        cost=paths_cost(after.plan.substrate, laid),
        penalty=fsum(draft.demands[k].penalty * (1 - shares.get(k, 0)) for k in (*lost, *shares)),
        seconds=seconds,
        optimal=optimal,
        shares=shares,
    )


def _is_hit(link: LinkEmbedding, dead: frozenset[str]) -> bool:
    return any(path.role == "primary" and not dead.isdisjoint(path.links) for path in link.paths)
