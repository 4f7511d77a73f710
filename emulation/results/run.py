"""All that a run measures, and its form in ``results.json``."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

from ...algorithms import Plan, plan_to_json
from ...algorithms.spectrum import rate_scale, uses_lightpaths
from ...topologies import Request, Scenario
from .expectations import ExpectationResult, assess
from .records import CommandResult, EventResult, LoadResult, Trial
from .statistics import CampaignSummary, summarise

RESULTS_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Results:
    """All that a run has measured. It is ``complete`` if it ran to its end.

    It is ``reliable`` unless a warning says that the machine's load may have spoilt its figures.
    A campaign that was resumed tells of its ``earlier`` parts.
    """

    plan: Plan
    started: str
    scenario: Scenario | None = None
    complete: bool = False
    reliable: bool = True
    ready_seconds: float | None = None
    duration: float | None = None
    probe_interval_ms: float | None = None
    rate_scale: float | None = None
    delay_emulated: bool = False
    bfd_sessions: str | None = None
    noise_floor_ms: float | None = None
    longest_quiet_gap_ms: float | None = None
    quiet_lost_packets: int = 0
    cpu_busy: float | None = None
    cpu_stolen: float | None = None
    machine: Mapping[str, Any] = field(default_factory=dict)
    earlier: tuple[Mapping[str, Any], ...] = ()
    events: tuple[EventResult, ...] = ()
    planned_trials: int = 0
    trials: tuple[Trial, ...] = ()
    loads: tuple[LoadResult, ...] = ()
    commands: tuple[CommandResult, ...] = ()
    warnings: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()

    @property
    def mismatches(self) -> int:
        """How many measured outcomes differ from the predicted ones."""
        lists = *(e.links for e in (*self.events, *self.trials)), *(t.repair for t in self.trials)
        return sum(not link.as_predicted for links in lists for link in links)

    @property
    def rate_scales(self) -> dict[str, float]:
        """The factor by which each network of lightpaths is slower than its rates."""
        return {
            network.name: rate_scale(network.promise) * (self.rate_scale or 1)
            for network, _ in self.plan.embedded()
            if uses_lightpaths(network.promise)
        }

    @cached_property
    def campaign(self) -> CampaignSummary | None:
        """The sum of the ``trials``, if the scenario has a campaign."""
        planned = self.planned_trials
        return summarise(self.plan, self.trials, planned) if planned else None

    @cached_property
    def expectations(self) -> tuple[ExpectationResult, ...]:
        """How each bound that the scenario states has fared."""
        if self.scenario is None:
            return ()
        return tuple(assess(self.scenario.experiment, (*self.events, *self.trials), self.loads))

    @property
    def ok(self) -> bool:
        """Whether all was embedded and played, and every prediction and expectation met."""
        problems = self.plan.rejections() or self.errors or self.mismatches
        return self.complete and not problems and all(each.met for each in self.expectations)

    def to_json(self) -> dict[str, Any]:
        """Return the form of ``results.json``."""
        own = [each.name for each in fields(self) if each.name not in ("plan", "scenario")]
        names = "ok", "mismatches", *own, "rate_scales", "campaign", "expectations"
        return {
            "format": RESULTS_FORMAT,
            **{name: _json_value(getattr(self, name)) for name in names},
            "rejected": self.plan.rejections(),
            **self.conditions(),
        }

    def conditions(self) -> dict[str, Any]:
        """Return what was run: the part of :meth:`to_json` that no measurement changes."""
        substrate, scenario = self.plan.substrate, self.scenario
        found = {
            "plan": plan_to_json(self.plan),
            "substrate": {
                "nodes": _json_value(substrate.nodes),
                "links": _json_value(substrate.links),
            },
        }
        if scenario is None:
            return found
        experiment = scenario.experiment
        events = [{"action": type(each).__name__} | _json_value(each) for each in experiment.events]
        return found | {
            "seed": scenario.seed,
            "detection": "carrier" if experiment.bfd is None else "bfd",
            "scenario": dict(scenario.files),
            "settings": {
                "networks": _json_value([network.request for network in self.plan.networks]),
                "recovery": _json_value(scenario.recovery),
                "experiment": _json_value(experiment) | {"events": events},
            },
        }


def _json_value(value: Any) -> Any:
    """Return data as JSON has it. A request's ``origin``, which is a path, is left out."""
    if value is None or isinstance(value, str | int | float):
        return value
    if is_dataclass(value):
        omitted = "origin" if isinstance(value, Request) else None
        return {
            f.name: _json_value(getattr(value, f.name)) for f in fields(value) if f.name != omitted
        }
    if isinstance(value, Mapping):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, Set | list | tuple):
        return [_json_value(item) for item in (sorted(value) if isinstance(value, Set) else value)]
    return str(value)  # an option of someone's own scheme
