"""Predict an event's outcomes by walking the rules that the switches hold, as ``verify`` does."""

from dataclasses import dataclass

from ..algorithms import Plan
from ..algorithms.plan import LinkId
from ..algorithms.recovery import State
from ..controller import compile_plan
from ..controller.outcome import Outcome, by_switches, directions, link_traces, restored
from ..controller.rules import Rules
from ..controller.walk import DataPlane, Trace
from ..topologies import Failure, Recovery


@dataclass(frozen=True)
class Condition:
    """The state of the testbed. ``empty`` switches came back with no controller to fill them."""

    failure: Failure
    controlled: bool
    empty: frozenset[str] = frozenset()

    def after(self, failure: Failure, controlled: bool) -> "Condition":
        """Return the state once ``failure`` is what is down."""
        empty = self.empty | (self.failure.nodes - failure.nodes)
        return Condition(failure, controlled, frozenset() if controlled else empty)


def traces(
    current: Plan, compiled: Rules, condition: Condition
) -> dict[LinkId, list[Trace] | None]:
    """Return the way of each virtual link's packets, or None where they do not arrive."""
    rules = {s: tables for s, tables in compiled.items() if s not in condition.empty}
    plane, dead = DataPlane(current, rules), current.substrate.dead_links(condition.failure)
    ways = directions(current, plane.wiring)
    return {key: link_traces(plane, both, dead) for key, both in ways.items()}


def predict(
    current: Plan, planned: Plan, recovery: Recovery | None, before: Condition, after: Condition
) -> dict[LinkId, Outcome]:
    """Return each virtual link's outcome, where the switches hold the rules of ``current``."""
    cut = current.substrate.dead_links(after.failure)
    compiled = compile_plan(current)
    old, new = traces(current, compiled, before), traces(current, compiled, after)
    outcomes = {key: by_switches(old[key], new[key], cut) for key in old}
    lost = [key for key, outcome in outcomes.items() if outcome == "lost"]
    if lost and after.controlled:
        for key in restored(State.of(current), planned, after.failure, recovery, lost):
            outcomes[key] = "restored"
    return outcomes
