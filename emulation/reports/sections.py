"""What the report says of each run and sweep, and of several runs together."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

from .chart import Chart
from .comparison import comparison, cost_against_outage
from .curves import curves
from .distributions import by_trial, cdf_by_run, cdf_by_scheme
from .scenes import Atlas, atlas_of
from .standings import HEALERS, failures, outages, standings
from .stored import StoredRun
from .stored_sweep import StoredSweep
from .tables import Table, joint_tables, run_tables, sweep_tables
from .timeline import timeline


@dataclass(frozen=True, kw_only=True)
class Section:
    """A part of the page. ``doubts`` stand above its figures, and the rest of its words below.

    ``headlines`` are figures by what they are, and ``listings`` are texts to be shown verbatim.
    """

    title: str
    charts: list[Chart]
    tables: list[Table]
    headlines: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    atlas: Atlas | None = None
    facts: dict[str, str] = field(default_factory=dict)
    listings: list[tuple[str, str]] = field(default_factory=list)


def run_section(name: str, run: StoredRun) -> Section:
    """Return the section of one run."""
    rows = standings({name: run})
    charts = [timeline(run), cdf_by_scheme(run), by_trial(run)]
    if run.trials:  # a few chosen events favour one network or another
        charts += [comparison(rows), cost_against_outage(rows)]
    commands = [
        (f"{c.node} at {c.at:g} s: {shlex.join(c.command)} (exit {c.exit})", c.stdout + c.stderr)
        for c in run.commands
    ]
    return Section(
        title=name,
        charts=[chart for chart in charts if chart],
        tables=run_tables(name, run),
        headlines=_headlines(run),
        doubts=_doubts(run),
        atlas=atlas_of(run),
        facts=_facts(run),
        listings=[*(run.scenario or {}).items(), *commands],
    )


def joint_section(runs: Mapping[str, StoredRun]) -> Section:
    """Return the section that compares several runs."""
    rows = standings(runs)
    charts = comparison(rows), cost_against_outage(rows), cdf_by_run(runs)
    doubts = [f"{name}: {doubt}" for name, run in runs.items() for doubt in _doubts(run)]
    if len({frozenset(event.target for event in failures(run)) for run in runs.values()}) > 1:
        doubts.append("The runs did not all meet the same failures.")
    if len({run.probe_interval_ms for run in runs.values()}) > 1:
        doubts.append("The runs probed at different intervals, and an outage includes about one.")
    return Section(
        title="All runs",
        charts=[chart for chart in charts if chart],
        tables=joint_tables(runs),
        doubts=doubts,
    )


def sweep_section(name: str, sweep: StoredSweep, x_axis: str | None) -> Section:
    """Return the section of one sweep."""
    total, done = sweep.statuses.total(), sweep.statuses["done"]
    doubts = [
        f"Runs that are {status} ({count}) are in no figure."
        for status, count in sweep.statuses.items()
        if status != "done"
    ]
    if any(each.metric == "mismatches" and each.mean for each in sweep.estimates):
        doubts.append("Some measured outcomes differ from the predicted ones.")
    return Section(
        title=name,
        charts=curves(sweep, x_axis),
        tables=sweep_tables(sweep),
        headlines={"runs done": f"{done} of {total}"},
        doubts=doubts,
        facts={axis: ", ".join(labels) for axis, labels in sweep.axes.items()},
    )


def _headlines(run: StoredRun) -> dict[str, str]:
    lines = {}
    if run.campaign is not None:
        lines["trials"] = f"{run.campaign.done} of {run.campaign.planned}"
    if run.events:
        lines["events"] = str(len(run.events))
    lines["disagreements"] = str(sum(link.outcome != link.predicted for link in run.fates))
    if run.expectations:
        met = sum(each.met for each in run.expectations)
        lines["expectations met"] = f"{met} of {len(run.expectations)}"
    for outcome, each in outages(link for event in failures(run) for link in event.links).items():
        lines[f"median {HEALERS[outcome]}"] = f"{each.median:.1f} ms"
    if run.noise_floor_ms is not None:
        lines["noise floor"] = f"{run.noise_floor_ms:.1f} ms"
    return lines


def _doubts(run: StoredRun) -> list[str]:
    doubts = ["The run ended early."] * (not run.complete)
    doubts += ["The machine's load made this run unreliable."] * (not run.reliable)
    if shaky := sum(not trial.reliable for trial in run.trials):
        doubts.append(f"Unreliable trials: {shaky} of {len(run.trials)}.")
    doubts += [f"Missed: {each.text}." for each in run.expectations if not each.met]
    doubts += [f"Rejected: {n.name}: {n.reason}" for n in run.plan.networks if not n.accepted]
    doubts += [f"Error: {text}" for text in run.errors]
    return doubts + [f"Warning: {text}" for text in run.warnings]


def _facts(run: StoredRun) -> dict[str, str]:
    facts = {
        "started": run.started,
        "seed": run.seed,
        "duration": run.duration and f"{run.duration:.1f} s",
        "detection": run.detection,
        "probe interval": run.probe_interval_ms and f"{run.probe_interval_ms:g} ms",
        "link rates": f"{run.rate_scale:g} times nominal" if run.rate_scale else "not limited",
        "link delay": "emulated" if run.delay_emulated else "not emulated",
        **{key.replace("_", " "): value for key, value in run.machine.items()},
    }
    return {key: _words(value) for key, value in facts.items() if value is not None}


def _words(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_words(each)}" for key, each in value.items())
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
