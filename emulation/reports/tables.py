"""The report's tables. The page rounds their figures, and the CSV does not."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..sweeps.tables import csv_text
from .standings import HEALERS, failures, outages, standings
from .stored import Fate, StoredRun
from .stored_sweep import COLUMNS, StoredSweep

Row = Mapping[str, Any]
_NO_LINK = (None,)
_FIGURES = (
    *("predicted", "outcome", "outage_ms", "lost_packets", "bandwidth_share", "was_lost"),
    *("reprotection_ms", "detection_ms", "computing_ms", "installing_ms"),
)


@dataclass(frozen=True)
class Table:
    """Rows with the same keys. ``name`` is the stem of its file. It starts ``open`` or folded."""

    name: str
    title: str
    rows: Sequence[Row]
    open: bool = True

    @property
    def csv(self) -> str:
        """The table as CSV."""
        return csv_text(list(self.rows[0]), (list(row.values()) for row in self.rows))


def run_tables(name: str, run: StoredRun) -> list[Table]:
    """Return those tables of a run that have any rows."""
    events = [
        {"event": number, "at_s": event.happened_at, "what": str(event), **_fate(link)}
        for number, event in enumerate(run.events, 1)
        for link in event.links
        if link.noteworthy
    ]
    trials = [
        {"trial": trial.number, "repeat": trial.repeat, "what": what, **_fate(link)}
        | {"reliable": trial.reliable}
        for trial in run.trials
        for what, links in ((str(trial), trial.links or _NO_LINK), ("repair", trial.repair))
        for link in links
    ]
    disagreements = [
        {"when": f"{kind} {row[kind]}"}
        | {key: row[key] for key in ("what", "network", "link", "predicted", "outcome")}
        for kind, rows in (("event", events), ("trial", trials))
        for row in rows
        if row["predicted"] != row["outcome"]
    ]
    loads = [load.model_dump(exclude={"samples"}) for load in run.loads]
    units = {"at": "at_s", "duration": "duration_s"}
    units |= {key: f"{key}_mbps" for key in ("offered", "mean", "least")}
    samples = [
        {"load": load.name, "at_s": time, "mbps": rate}
        for load in run.loads
        for time, rate in load.samples
    ]
    return _filled(
        Table("expectations", "Expectations", [each.model_dump() for each in run.expectations]),
        Table("disagreements", "Disagreements with the verifier", disagreements),
        Table("networks", "Networks", _networks(name, run)),
        Table("outages", "Distribution of outages", _distributions(run)),
        Table("loads", "Loads", [{units.get(k, k): v for k, v in row.items()} for row in loads]),
        Table("events", "What each event did", events, open=False),
        Table("trials", "What each trial did", trials, open=False),
        Table("throughput", "Throughput over time", samples, open=False),
    )


def joint_tables(runs: Mapping[str, StoredRun]) -> list[Table]:
    """Return the networks and the outages of several runs, one run after the other."""
    networks = [{"run": name, **row} for name, run in runs.items() for row in _networks(name, run)]
    times = [{"run": name, **row} for name, run in runs.items() for row in _distributions(run)]
    return _filled(
        Table("networks", "Networks", networks),
        Table("outages", "Distribution of outages", times, open=False),
    )


def sweep_tables(sweep: StoredSweep) -> list[Table]:
    """Return a sweep's estimates."""
    rows = [
        {**each.parameters, **{key: getattr(each, key) for key in COLUMNS}}
        for each in sweep.estimates
    ]
    return _filled(Table("estimates", "Estimates", rows, open=False))


def _filled(*tables: Table) -> list[Table]:
    return [table for table in tables if table.rows]


def _fate(link: Fate | None) -> dict[str, Any]:
    """Return a link's columns, which are empty for a trial that touched none."""
    names = {"network": link and link.network, "link": link and "--".join(link.ends)}
    return names | {key: link and getattr(link, key) for key in _FIGURES}


def _networks(name: str, run: StoredRun) -> list[Row]:
    fared = {row.network.name: row for row in standings({name: run})}
    return [
        {
            "network": network.name,
            "scheme": network.scheme,
            "solver": network.solver,
            "cost": network.cost,
            "cost_unit": ("slots" if network.optical else "Mbit/s") if network.accepted else None,
            **{
                key: getattr(fared.get(network.name), key, None)
                for key in ("failures", "survived", "by_switches", "at_full_bandwidth")
            },
            "rejected": network.reason,
        }
        for network in run.plan.networks
    ]


def _distributions(run: StoredRun) -> list[Row]:
    links = [link for event in failures(run) for link in event.links]
    groups: Iterable[str | None] = [None, *dict.fromkeys(key[0] for key in run.keys)]
    return [
        {
            "network": "(all)" if network is None else network,
            "outage": HEALERS[outcome],
            "samples": len(each.samples),
            "median_ms": each.median,
            "p95_ms": each.p95,
            "p99_ms": each.p99,
            "max_ms": each.samples[-1],
        }
        for network in groups
        for outcome, each in outages(x for x in links if network in (None, x.network)).items()
    ]
