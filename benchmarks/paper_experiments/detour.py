"""The three scenarios of Li, Saidi and Chen (2020), for the scheme `detour`.

All solvers meet the same substrate, requests and failures under one seed, and are compared seed by
seed. The sweeps' files say how their loads were chosen.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from survnet.algorithms import simulate
from survnet.emulation import Run, SweepResults, load_sweep

from .claims import Claim, Interval, save_figure
from .sweeps import run_sweep, samples

AWARE, BASELINES = ("online", "precomputed"), ("basic", "hbm")
FAILURES, REVENUE = "network_failure_rate", "affected_revenue"
COMPUTING = "computing_ms"
SPEED_UP = 5  # how many times as often as the paper's the sweeps' links fail
SLIGHT = 0.05  # what we take a slight loss of acceptance to be, at most


class Scenario(NamedTuple):
    """The runs of one sweep, whose first axis is the load or the share, and second the solver."""

    name: str
    results: SweepResults

    @property
    def points(self) -> list[str]:
        """The labels on the first axis."""
        axis = self.results.axes[0]
        return list(dict.fromkeys(run.parameters[axis] for run in self.results.runs))

    def means(self, metric: str, solver: str, *points: str) -> list[float]:
        """Return each seed's mean of a metric over ``points``, by default all."""
        cells = [samples(self.results, metric, each, solver) for each in points or self.points]
        return [fmean(values) for values in zip(*cells, strict=True)]

    def lead(self, metric: str, solver: str, baseline: str, *points: str) -> list[float]:
        """Return for each seed how much less of a metric ``solver`` has than ``baseline``."""
        pairs = zip(*(self.means(metric, s, *points) for s in (solver, baseline)), strict=True)
        return [theirs - ours for ours, theirs in pairs]

    def reduction(self, metric: str, solver: str, baseline: str, *points: str) -> Interval:
        """Return the lead as a share of the baseline's mean, with the delta method's interval.

        A mean of each seed's ratio would not do, since a baseline may lose no network at all.
        """
        leads = self.lead(metric, solver, baseline, *points)
        if not (whole := fmean(theirs := self.means(metric, baseline, *points))):
            return Interval.of([])
        share = fmean(leads) / whole
        pairs = zip(leads, theirs, strict=True)
        return Interval.of(share + (lead - share * own) / whole for lead, own in pairs)


def reproduce(folder: Path, quick: bool) -> list[Claim]:
    """Run the three sweeps, draw their rates of network failures, and return the claims."""
    names = {"COST 239": "cost239", "germany50": "load", "30 random nodes": "share"}
    small, medium, shares = scenarios = [
        Scenario(name, _results(f"detour-{key}", folder, quick)) for name, key in names.items()
    ]
    _draw(folder / "germany50.svg", medium, "Requests in 100 units of time", 100)
    if not quick:
        _draw(folder / "cost239.svg", small, "Requests in 100 units of time", 100)
        _draw(folder / "share.svg", shares, "Primary share", 1)
    return [
        *_load_claims(small, "at least 30% fewer network failures", lambda x: x.above(0.3)),
        *_load_claims(medium, "often 50% fewer network failures", lambda x: x.about(0.5)),
        *_share_claims(shares),
        *(claim for scenario in scenarios for claim in _common_claims(scenario)),
    ]


def _results(name: str, folder: Path, quick: bool) -> SweepResults:
    """Return a sweep's runs, each with the time of all its solves and recoveries."""
    results, runs = _glimpse(name) if quick else run_sweep(name, folder), []
    for run in results.runs:
        own = run.metrics
        recovering = (own["mean_recovery_ms"] or 0) * own["failures"] / SPEED_UP
        computing = own["mean_solve_ms"] * own["requests"] + recovering
        runs.append(replace(run, metrics={**own, COMPUTING: computing}))
    return replace(results, runs=tuple(runs))


def _glimpse(name: str) -> SweepResults:
    """Play two requests in each cell of a sweep, in this process."""
    grid, runs = load_sweep(f"example:sweeps/{name}"), []
    for point in replace(grid, seeds=(1,)).points():
        scenario = grid.scenario(point)
        short = replace(scenario.simulation, arrivals=2, warm_up=0)
        metrics = simulate(replace(scenario, simulation=short)).to_json()
        labels = dict(zip(grid.axes, point.labels, strict=True))
        runs.append(Run(parameters=labels, seed=point.seed, file="", metrics=metrics))
    return SweepResults(axes=tuple(grid.axes), metrics=(), runs=tuple(runs))


def _draw(file: Path, scenario: Scenario, x_label: str, scale: float) -> None:
    curves = {
        solver: {
            scale * float(point): _per_million(scenario.means(FAILURES, solver, point))
            for point in scenario.points
        }
        for solver in (*BASELINES, *AWARE)
    }
    save_figure(file, scenario.name, x_label, "Failures of a network\nin a million units", curves)


def _per_million(rates: Iterable[float]) -> Interval:
    return Interval.of(1e6 * rate / SPEED_UP for rate in rates)


def _claim(published: str, found: Sequence[Interval], spec: str, verdicts: Iterable[str]) -> Claim:
    """Return a claim with several figures, and their verdicts, or the one that they all have."""
    distinct = list(dict.fromkeys(each := list(verdicts)))
    ours = "; ".join(format(interval, spec) for interval in found)
    return Claim(published, ours, "; ".join(distinct if len(distinct) == 1 else each))


def _above(published: str, found: Sequence[Interval], spec: str) -> Claim:
    return _claim(published, found, spec, (each.above() for each in found))


def _load_claims(
    scenario: Scenario, gain: str, judge: Callable[[Interval], str]
) -> Iterator[Claim]:
    def claim(baseline: str, where: str, *points: str) -> Claim:
        found = [scenario.reduction(FAILURES, solver, baseline, *points) for solver in AWARE]
        published = f"{scenario.name}: {gain} than `{baseline}`. {where}"
        return _claim(published, found, ".0%", map(judge, found))

    for point in scenario.points:
        accepted = fmean(scenario.means("acceptance", "basic", point))
        where = f"Load {100 * float(point):g}, where `basic` accepts {accepted:.1%}"
        yield claim("basic", where, point)
    for baseline in BASELINES:
        yield claim(baseline, "All loads")
    yield _growth(scenario, "load")


def _growth(scenario: Scenario, axis: str) -> Claim:
    """Compare the lead over ``basic`` at the last point with that at the first."""
    found = []
    for solver in AWARE:
        first, *_, last = (scenario.lead(FAILURES, solver, "basic", at) for at in scenario.points)
        found.append(_per_million(late - early for early, late in zip(first, last, strict=True)))
    published = f"{scenario.name}: the lead over `basic` grows with the {axis}"
    return _above(f"{published} (change in the rate)", found, ".1f")


def _share_claims(scenario: Scenario) -> Iterator[Claim]:
    for baseline in BASELINES:
        yield _above(
            f"{scenario.name}: fewer network failures than `{baseline}`. All shares",
            [scenario.reduction(FAILURES, solver, baseline) for solver in AWARE],
            ".0%",
        )
    yield _growth(scenario, "primary share")
    least, *_, most = scenario.points
    leads = [_per_million(scenario.lead(FAILURES, solver, "basic", least)) for solver in AWARE]
    yield _claim(
        f"{scenario.name}: hardly any lead over `basic` at the share {least} (in the rate)",
        leads,
        ".1f",
        (each.about(0) for each in leads),
    )
    rises = []
    for solver in AWARE:
        low, high = (scenario.means("acceptance", solver, at) for at in (least, most))
        rises.append(Interval.of(b - a for a, b in zip(low, high, strict=True)))
    yield _above(f"{scenario.name}: acceptance rises with the primary share", rises, ".1%")


def _common_claims(scenario: Scenario) -> Iterator[Claim]:
    yield _above(
        f"{scenario.name}: less revenue is affected than with `basic`",
        [scenario.reduction(REVENUE, solver, "basic") for solver in AWARE],
        ".0%",
    )
    losses = [Interval.of(scenario.lead("acceptance", solver, "basic")) for solver in AWARE]
    yield _claim(
        f"{scenario.name}: acceptance is only slightly below that of `basic`",
        losses,
        ".1%",
        (each.below(SLIGHT) for each in losses),
    )
    order = "precomputed", "basic", "online", "hbm"
    yield _above(
        f"{scenario.name}: `precomputed` is quicker than `basic`, that than `online`, and that "
        "than `hbm` (time saved)",
        [scenario.reduction(COMPUTING, *order[k : k + 2]) for k in range(3)],
        ".0%",
    )
