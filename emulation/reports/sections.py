"""What the report says of each run and sweep, and of several runs together."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..results.statistics import Distribution
from .chart import Chart
from .comparison import comparison, cost_against_outage
from .curves import curves
from .distributions import by_trial, cdf_by_group, cdf_by_scheme
from .map_data import Atlas, atlas_of
from .network_summary import HEALERS, Groups, distributions, standings
from .run_file import StoredRun
from .sweep_folder import StoredSweep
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
    rows, overall = standings({name: [run]}), distributions(run.failures)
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
        tables=run_tables(run, rows, overall),
        headlines=_headlines(run, overall),
        doubts=_doubts(run),
        atlas=atlas_of(run),
        facts=_facts(run),
        listings=[*(run.scenario or {}).items(), *commands],
    )


def joint_section(groups: Groups) -> Section:
    """Return the section that compares several runs, or the cells of an emulated sweep."""
    rows, runs = standings(groups), [run for each in groups.values() for run in each]
    charts = comparison(rows), cost_against_outage(rows), cdf_by_group(groups)
    doubted: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for name, each in groups.items():
        for doubt in (doubt for run in each for doubt in _doubts(run)):
            doubted[doubt][name] = None
    doubts = [f"{doubt} ({'; '.join(names)})" for doubt, names in doubted.items()]
    met = {frozenset(e.target for run in each for e in run.failures) for each in groups.values()}
    if len(met) > 1:
        doubts.append("The runs did not all meet the same failures.")
    if any(event.controller == "stopped" for run in runs for event in run.failures):
        doubts.append("Some failures struck while the controller was stopped.")
    if len({run.probe_interval_ms for run in runs}) > 1:
        doubts.append("The runs probed at different intervals, and an outage includes about one.")
    return Section(
        title="All runs",
        charts=[chart for chart in charts if chart],
        tables=joint_tables(rows),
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
    if sweep.cells is None:
        doubts.append("The folder lacks its runs/*.json, so the cells are not compared.")
    cells, metrics = sweep.cells or {}, curves(sweep, x_axis)
    joint = joint_section(cells)
    networks = (each for runs in cells.values() for run in runs for each in run.plan.networks)
    if len({each.optical for each in networks if each.accepted}) > 1:
        metrics = [chart for chart in metrics if chart.name != "cost"]  # it would mix two units
    return Section(
        title=name,
        charts=joint.charts + metrics,
        tables=joint.tables + sweep_tables(sweep),
        headlines={"runs done": f"{done} of {total}"},
        doubts=doubts + joint.doubts,
        facts={axis: ", ".join(labels) for axis, labels in sweep.axes.items()},
    )


def _headlines(run: StoredRun, overall: Sequence[Distribution]) -> dict[str, str]:
    lines = {}
    if run.campaign is not None:
        lines["trials"] = f"{run.campaign.done} of {run.campaign.planned}"
    if run.events:
        lines["events"] = str(len(run.events))
    lines["disagreements"] = str(sum(not link.as_predicted for link in run.fates))
    if run.expectations:
        met = sum(each.met for each in run.expectations)
        lines["expectations met"] = f"{met} of {len(run.expectations)}"
    for each in overall:
        lines[f"median {HEALERS[each.outcome]}"] = f"{each.median_ms:.1f} ms"
    if run.noise_floor_ms is not None:
        lines["noise floor"] = f"{run.noise_floor_ms:.1f} ms"
    return lines


def _doubts(run: StoredRun) -> list[str]:
    doubts = ["The run ended early."] * (not run.complete)
    doubts += ["The machine's load made this run unreliable."] * (not run.reliable)
    if shaky := sum(not trial.reliable for trial in run.trials):
        doubts.append(f"Unreliable trials: {shaky} of {len(run.trials)}.")
    if not all(link.as_predicted for link in run.fates):
        doubts.append("Some measured outcomes differ from the predicted ones.")
    doubts += [f"Missed: {each.text}." for each in run.expectations if not each.met]
    doubts += [f"Rejected: {n.name}: {n.reason}" for n in run.plan.networks if not n.accepted]
    doubts += [f"Error: {text}" for text in run.errors]
    return doubts + [f"Warning: {text}" for text in run.warnings]


def _facts(run: StoredRun) -> dict[str, str]:
    facts = {
        "started": run.started,
        "times resumed": len(run.earlier) or None,
        "seed": run.seed,
        "time of the events": f"{run.duration:.1f} s" if run.events and run.duration else None,
        "detection": run.detection,
        "probe interval": run.probe_interval_ms and f"{run.probe_interval_ms:g} ms",
        "link rates": f"{run.rate_scale:g} times nominal" if run.rate_scale else "not limited",
        **{f"rates of {name}": f"{x:g} times nominal" for name, x in run.rate_scales.items()},
        "link delay": "emulated" if run.delay_emulated else "not emulated",
        **{key.replace("_", " "): value for key, value in run.machine.items()},
    }
    return {key: _words(value) for key, value in facts.items() if value is not None}


def _words(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
