"""Predict an event's outcomes by walking the rules that the switches hold, as ``verify`` does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, get_args

from ...algorithms import Plan
from ...algorithms.plans.model import LinkId
from ...algorithms.recovery import State, reoptimise, restore
from ...controller import compile_plan
from ...controller.compiler.rules import Rules
from ...controller.verifier.dataplane import DataPlane, Trace
from ...controller.verifier.outcome import (
    Outcome,
    RecoveryContext,
    directions,
    link_traces,
    outcome_without_controller,
    outcomes_after_recovery,
)
from ...topologies import Failure
from ..network.faults import Faults

Traces = dict[LinkId, list[Trace] | None]


@dataclass(frozen=True)
class Condition:
    """The state of the testbed. ``empty`` switches came back with no controller to fill them.

    Only a ``watchful`` network, which has BFD, notices silent faults.
    """

    faults: Faults = field(default_factory=Faults)
    controlled: bool = True
    watchful: bool = False
    empty: frozenset[str] = frozenset()

    @property
    def failure(self) -> Failure:
        """All that is broken."""
        return self.faults.failure

    @property
    def noticed(self) -> Failure:
        """What the switches know to be broken."""
        return self.failure if self.watchful else self.faults.loud

    def after(self, faults: Faults, controlled: bool) -> "Condition":
        """Return the state once ``faults`` are what is down."""
        empty = frozenset() if controlled else self.empty | (self.failure - faults.failure).nodes
        return replace(self, faults=faults, controlled=controlled, empty=empty)


class Installed:
    """A plan that the switches hold, with what is worked out of it once."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._planes: dict[frozenset[str], DataPlane] = {}

    def holds(self, plan: Plan) -> bool:
        """Return whether ``plan`` has the same hosts and paths."""
        ours, theirs = (
            [(network.name, each.nodes, each.links) for network, each in side.embedded()]
            for side in (self.plan, plan)
        )
        return ours == theirs

    @cached_property
    def state(self) -> State:
        """The plan with its ledger."""
        return State.of(self.plan)

    @cached_property
    def _rules(self) -> Rules:
        return compile_plan(self.plan)

    def plane(self, condition: Condition) -> DataPlane:
        """Return the switches as they are in ``condition``."""
        if (empty := condition.empty) not in self._planes:
            rules = {
                switch: tables for switch, tables in self._rules.items() if switch not in empty
            }
            self._planes[empty] = DataPlane(self.plan, rules)
        return self._planes[empty]

    def traces(self, condition: Condition) -> Traces:
        """Return the ways of each virtual link's packets, or None where some do not arrive."""
        plane, dead = self.plane(condition), self.plan.substrate.dead_links(condition.noticed)
        found: Traces = {}
        for key, ways in directions(self.plan, plane.port_map).items():
            traces = link_traces(plane, ways, dead)
            dropped = any(not condition.faults.silent.isdisjoint(t.hops) for t in traces or ())
            found[key] = None if dropped else traces
        return found

    def healed(self, condition: Condition, control: RecoveryContext) -> "Installed":
        """Return what the switches hold once all has come to rest in ``condition``."""
        if not condition.controlled:
            return self
        state = restore(self.state, condition.noticed, control.recovery)
        return Installed(
            reoptimise(state, control.planned, condition.noticed, control.recovery).plan
        )


class Forecast(NamedTuple):
    """Each link's outcome, the ``others`` where a race decides, and the switches' own answer."""

    outcomes: Mapping[LinkId, Outcome]
    others: Mapping[LinkId, Outcome]
    traces: Traces


def predict(
    current: Installed, control: RecoveryContext, before: Condition, steps: Sequence[Condition]
) -> Forecast:
    """Return what becomes of each virtual link as the testbed goes through ``steps``.

    The steps may all come before the controller has acted, or each after it has finished.
    """
    outcomes, traces = _step(current, control, before, steps[-1])
    if len(steps) == 1:
        return Forecast(outcomes, {}, traces)
    paced: dict[LinkId, Outcome] = dict.fromkeys(outcomes, "unaffected")
    for after in steps:
        for key, outcome in _step(current, control, before, after)[0].items():
            so_far = "restored" if paced[key] == "lost" else paced[key]
            paced[key] = max(so_far, outcome, key=get_args(Outcome).index)
        current, before = current.healed(after, control), after
    return Forecast(outcomes, {k: o for k, o in paced.items() if o != outcomes[k]}, traces)


def predict_flap(current: Installed, before: Condition, down: Condition) -> Forecast:
    """Return the outcomes of a failure that passes: what the switches cannot save comes back."""
    outcomes, traces = _by_switches(current, before, down)
    old = current.traces(before)
    for key, outcome in outcomes.items():
        outcomes[key] = "restored" if outcome == "lost" and old[key] else outcome
    return Forecast(outcomes, {}, traces)


def _by_switches(
    current: Installed, before: Condition, after: Condition
) -> tuple[dict[LinkId, Outcome], Traces]:
    cut = current.plan.substrate.dead_links(after.noticed)
    old, new = current.traces(before), current.traces(after)
    return {key: outcome_without_controller(old[key], new[key], cut) for key in old}, new


def _step(
    current: Installed, control: RecoveryContext, before: Condition, after: Condition
) -> tuple[dict[LinkId, Outcome], Traces]:
    outcomes, traces = _by_switches(current, before, after)
    lost = [key for key, outcome in outcomes.items() if outcome == "lost"]
    change = before.noticed, after.noticed
    outcomes = outcomes_after_recovery(
        outcomes, lost, current.state, change, control if after.controlled else None
    )
    if after.failure != after.noticed:
        # The controller takes a link that drops packets silently for a good one.
        final = current.healed(after, control).traces(after)
        outcomes |= {key: "lost" for key, ways in final.items() if ways is None}
    return outcomes, traces
