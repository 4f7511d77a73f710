"""All that a run measures, and its form in ``results.json``."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ...algorithms import Plan, plan_to_json
from ...algorithms.spectrum import rate_scale, uses_lightpaths
from ...topologies import Scenario
from .expectations import ExpectationResult, assess
from .records import CommandResult, EventResult, LoadResult, Trial
from .statistics import CampaignSummary, summarise

RESULTS_FORMAT = 1


class Ready(NamedTuple):
    """The network carries every virtual link, ``seconds`` after the sandbox began to build it."""

    seconds: float
    probe_interval_ms: float
    machine: Mapping[str, Any]
    rate_scale: float | None
    delay_emulated: bool
    bfd_sessions: str | None


class Noise(NamedTuple):
    """The gap that 99% of quiet gaps stay within, the longest one, and the probes lost.

    Also the shares of processor time that were not idle, and that a hypervisor took.
    """

    floor_ms: float | None
    longest_ms: float | None
    lost: int
    busy: float
    stolen: float


class WarningMessage(NamedTuple):
    """A warning, or with ``error``, an event that could not be played.

    With ``doubt``, the machine may have spoilt the figures.
    """

    text: str
    error: bool = False
    doubt: bool = False


class Duration(NamedTuple):
    """The ``seconds`` that the events took."""

    seconds: float


SandboxMessage = (
    Ready | Noise | WarningMessage | Duration | EventResult | LoadResult | CommandResult
)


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
        faults = self.plan.rejections() or self.errors or self.mismatches
        return self.complete and not faults and all(each.met for each in self.expectations)

    def to_json(self) -> dict[str, Any]:
        """Return the form of ``results.json``."""
        own = [each.name for each in fields(self) if each.name not in ("plan", "scenario")]
        names = "ok", "mismatches", *own, "rate_scales", "campaign", "expectations"
        return {
            "format": RESULTS_FORMAT,
            **{name: plain(getattr(self, name)) for name in names},
            "rejected": self.plan.rejections(),
            **self.conditions(),
        }

    def conditions(self) -> dict[str, Any]:
        """Return what was run: the part of :meth:`to_json` that no measurement changes."""
        substrate, scenario = self.plan.substrate, self.scenario
        found = {
            "plan": plan_to_json(self.plan),
            "substrate": {"nodes": plain(substrate.nodes), "links": plain(substrate.links)},
        }
        if scenario is None:
            return found
        experiment = scenario.experiment
        events = [{"action": type(each).__name__} | plain(each) for each in experiment.events]
        return found | {
            "seed": scenario.seed,
            "detection": "carrier" if experiment.bfd is None else "bfd",
            "scenario": dict(scenario.files),
            "settings": {
                "networks": plain([network.request for network in self.plan.networks]),
                "recovery": plain(scenario.recovery),
                "experiment": plain(experiment) | {"events": events},
            },
        }


def plain(value: Any) -> Any:
    """Return data as JSON has it. A request's ``origin``, which is a path, is left out."""
    if value is None or isinstance(value, str | int | float):
        return value
    if is_dataclass(value):
        place = "origin" if hasattr(value, "scheme") else None
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.name != place}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Set | list | tuple):
        return [plain(item) for item in (sorted(value) if isinstance(value, Set) else value)]
    return str(value)  # an option of someone's own scheme


def with_report(results: Results, report: SandboxMessage) -> Results:
    """Return ``results`` with one more report from the sandbox."""
    match report:
        case Ready():
            figures = report._asdict()
            return replace(results, ready_seconds=figures.pop("seconds"), **figures)
        case Noise():
            return replace(
                results,
                noise_floor_ms=report.floor_ms,
                longest_quiet_gap_ms=report.longest_ms,
                quiet_lost_packets=report.lost,
                cpu_busy=report.busy,
                cpu_stolen=report.stolen,
            )
        case Duration(seconds):
            return replace(results, duration=seconds)
        case WarningMessage(text, True):
            return replace(results, errors=(*results.errors, text))
        case WarningMessage(text, _, doubt):
            warnings = tuple(dict.fromkeys([*results.warnings, text]))
            return replace(results, warnings=warnings, reliable=results.reliable and not doubt)
        case Trial():
            return replace(results, trials=(*results.trials, report))
        case EventResult():
            return replace(results, events=(*results.events, report))
        case LoadResult():
            loads = sorted([*results.loads, report], key=lambda load: (load.at, load.name))
            return replace(results, loads=tuple(loads))
    commands = sorted([*results.commands, report], key=lambda command: command.at)
    return replace(results, commands=tuple(commands))
