"""Predict an event's outcomes by walking the rules that the switches hold, as ``verify`` does."""

from dataclasses import dataclass

from ..algorithms import Plan
from ..algorithms.plan import LinkId
from ..algorithms.recovery import State
from ..controller import compile_plan
from ..controller.outcome import Control, Outcome, at_rest, by_switches, directions, link_traces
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


def data_plane(current: Plan, compiled: Rules, condition: Condition) -> DataPlane:
    """Return the switches as they are in ``condition``."""
    return DataPlane(current, {s: t for s, t in compiled.items() if s not in condition.empty})


def traces(
    current: Plan, compiled: Rules, condition: Condition
) -> dict[LinkId, list[Trace] | None]:
    """Return the ways of each virtual link's packets, or None where some do not arrive."""
    plane = data_plane(current, compiled, condition)
    dead, ways = current.substrate.dead_links(condition.failure), directions(current, plane.wiring)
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
    control = Control(planned, recovery) if after.controlled else None
    return at_rest(outcomes, lost, State.of(current), (before.failure, after.failure), control)
