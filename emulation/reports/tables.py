"""The report's tables. The page rounds their figures, and the CSV does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..results.records import LinkResult
from ..results.statistics import Distribution
from ..sweeps.tables import csv_text
from .network_summary import HEALERS, Standing
from .run_file import StoredRun
from .sweep_folder import COLUMNS, StoredSweep

Row = Mapping[str, Any]
_NO_LINK = (None,)
_COUNTS = ("failures", "survived", "by_switches", "at_full_bandwidth", "not_hit")
_UNITS = {"at": "_s", "duration": "_s", "offered": "_mbps", "mean": "_mbps", "least": "_mbps"}
_FIGURES = (
    *("predicted", "outcome", "as_predicted", "outage_ms", "lost_packets", "bandwidth_share"),
    *("was_lost", "reprotection_ms", "detection_ms", "computing_ms", "installing_ms"),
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


def run_tables(
    run: StoredRun, networks: Sequence[Standing], overall: Sequence[Distribution]
) -> list[Table]:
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
        if row["as_predicted"] is False
    ]
    times = [*overall, *(each for row in networks for each in row.outages)]
    loads = [
        {key + _UNITS.get(key, ""): value for key, value in vars(load).items() if key != "samples"}
        for load in run.loads
    ]
    samples = [
        {"load": load.name, "at_s": time, "mbps": rate}
        for load in run.loads
        for time, rate in load.samples
    ]
    return _filled(
        Table("expectations", "Expectations", [each.model_dump() for each in run.expectations]),
        Table("disagreements", "Disagreements with the verifier", disagreements),
        Table("networks", "Networks", [_standing(row) for row in networks]),
        Table("outages", "Distribution of outages", [_distribution(each) for each in times]),
        Table("loads", "Loads", loads),
        Table("events", "What each event did", events, open=False),
        Table("trials", "What each trial did", trials, open=False),
        Table("throughput", "Throughput over time", samples, open=False),
    )


def joint_tables(rows: Sequence[Standing]) -> list[Table]:
    """Return the networks and the outages of several runs, or of a sweep's cells."""
    times = [{"run": row.group, **_distribution(each)} for row in rows for each in row.outages]
    return _filled(
        Table("networks", "Networks", [{"run": row.group, **_standing(row)} for row in rows]),
        Table("outages", "Distribution of outages", times),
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


def _fate(link: LinkResult | None) -> dict[str, Any]:
    """Return a link's columns, which are empty for a trial that touched none."""
    names = {"network": link and link.network, "link": link and "--".join(link.ends)}
    return names | {key: link and getattr(link, key) for key in _FIGURES}


def _standing(row: Standing) -> Row:
    network = row.network
    return {
        "network": network.name,
        "scheme": network.scheme,
        "solver": network.solver,
        "cost": row.cost,
        "cost_unit": "slots" if network.optical else "Mbit/s",
        **{key: getattr(row, key) for key in _COUNTS},
    }


def _distribution(each: Distribution) -> Row:
    row = {"network": each.network or "(all)", "outage": HEALERS[each.outcome]}
    figures: dict[str, float | None] = {"samples": each.samples}
    for name in "median", "p95":
        low, high = getattr(each, f"{name}_interval_ms") or (None, None)
        figures |= {f"{name}_ms": getattr(each, f"{name}_ms")}
        figures |= {f"{name}_low_ms": low, f"{name}_high_ms": high}
    return {**row, **figures, "p99_ms": each.p99_ms, "max_ms": each.max_ms}
