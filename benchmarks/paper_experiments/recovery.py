"""Shahriar et al., "Generalized Recovery From Node Failure in Virtual Network Embedding", 2017.

Each sample is one substrate of the paper's Table II, on which several nodes fail in turn. These
experiments recover fixed plans and are no simulations, so they are not sweeps.
"""

import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from generators import random_substrate
from recovery import SLOTS, loaded

from survnet.algorithms import Plan
from survnet.algorithms.recovery import State
from survnet.algorithms.recovery.restoration import recover_from
from survnet.topologies import Failure, Recovery

from .claims import Claim, Interval, save_figure

_INFINITE = "paper, infinite bandwidth"
_AMPLE = 1000  # times the bandwidth, which no recovery fills


class Setting(NamedTuple):
    """A substrate's size and load, the sizes of its networks, and how many of its nodes fail."""

    nodes: int
    load: float
    sizes: range
    failures: int


class Figures(NamedTuple):
    """The paper's four metrics over the failures of one substrate, and the share proven optimal."""

    efficiency: float
    cost: float
    milliseconds: float
    normalised_penalty: float | None
    proven: float


@cache
def _plan(setting: Setting, seed: int) -> Plan:
    rng = random.Random(f"{setting.nodes} {setting.load} {seed}")
    substrate = random_substrate(setting.nodes, round(1.8 * setting.nodes), rng, 100 * SLOTS)
    return loaded(substrate, setting.load, setting.sizes, rng)


@cache
def _measure(setting: Setting, seed: int, solver: str, model: str) -> Figures:
    """Fail the same random nodes of one substrate for every solver.

    The infinite-bandwidth baseline overbooks the real substrate, so it is no recovery solver.
    """
    plan = _plan(setting, seed)
    if solver == _INFINITE:
        wide = (replace(k, bandwidth=k.bandwidth * _AMPLE) for k in plan.substrate.links)
        plan, solver = replace(plan, substrate=replace(plan.substrate, links=tuple(wide))), "paper"
    state, settings = State.of(plan), Recovery(solver=solver, model=model, time_limit=60)
    found = [
        recover_from(plan, state, Failure(nodes=frozenset([node])), settings)
        for node in random.Random(seed).sample(list(plan.substrate.node_index), setting.failures)
    ]
    saved, lost = sum(each.recovered for each in found), sum(len(each.lost) for each in found)
    return Figures(
        efficiency=100 * saved / (saved + lost),
        cost=sum(each.cost for each in found) / saved,
        milliseconds=1e3 * sum(each.seconds for each in found) / len(found),
        normalised_penalty=sum(each.penalty for each in found) / lost if lost else None,
        proven=sum(each.optimal for each in found) / len(found),
    )


def reproduce(folder: Path, quick: bool) -> list[Claim]:
    seeds = range(1, 3 if quick else 6)
    loads = (0.1, 0.2) if quick else (0.2, 0.5, 0.75)
    small = [Setting(12 if quick else 50, load, range(5, 6), 2 if quick else 15) for load in loads]
    large = small if quick else [Setting(1000, load, range(3, 16), 40) for load in (0.2, 0.8)]
    sizes = small if quick else [Setting(nodes, 0.53, range(5, 6), nodes) for nodes in (20, 65)]

    def values(metric: str, setting: Setting, solver: str, model: str = "fair") -> list[float]:
        return [getattr(_measure(setting, seed, solver, model), metric) for seed in seeds]

    for name, settings, solvers in (
        ("small", small, ("exact", "fast", "paper", "dyn")),
        ("large", large, (_INFINITE, "fast", "paper", "dyn")),
    ):
        curves = {
            solver: {100 * s.load: Interval.of(values("efficiency", s, solver)) for s in settings}
            for solver in solvers
        }
        title = f"Recovery from a node failure on {settings[0].nodes:,} nodes"
        save_figure(folder / f"{name}.svg", title, "Load (%)", "Links recovered (%)", curves)
    if (
        min(values("proven", small[-1], "exact") + values("proven", small[-1], "exact", "priority"))
        < 1
    ):
        print("recovery: exact reached its time limit in some runs, so its figures are no optima")
    return [
        *_small_claims(values, small, sizes),
        *_large_claims(values, large),
        *_priority_claims(values, small[-1], large[-1]),
    ]


Values = Callable[..., list[float]]
"""Takes a metric, a setting, a solver and perhaps a model, and returns a figure for each seed."""


def _difference(ones: Iterable[float | None], others: Iterable[float | None]) -> Interval:
    pairs = zip(ones, others, strict=True)
    return Interval.of(one - other for one, other in pairs if None not in (one, other))


def _excess(ones: Iterable[float], others: Iterable[float]) -> Interval:
    """Return by how many percent the first figures are above the second."""
    return Interval.of(100 * (one / other - 1) for one, other in zip(ones, others, strict=True))


def _lead(values: Values, setting: Setting, one: str, other: str) -> Interval:
    """Return by how many points the solver ``one`` recovers more links than ``other``."""
    return _difference(values("efficiency", setting, one), values("efficiency", setting, other))


def _small_claims(values: Values, small: list[Setting], sizes: list[Setting]) -> list[Claim]:
    full = small[-1]

    def costs(solver: str) -> list[float]:
        return list(map(sum, zip(*(values("cost", each, solver) for each in small), strict=True)))

    behind, ahead = _lead(values, full, "exact", "paper"), _lead(values, full, "paper", "dyn")
    dearer, cheaper = _excess(costs("paper"), costs("exact")), _excess(costs("paper"), costs("dyn"))
    fall = _difference(*(values("efficiency", each, "exact") for each in (small[0], full)))
    rise = _difference(*(values("efficiency", each, "paper") for each in (sizes[-1], sizes[0])))
    times = (values("milliseconds", full, solver) for solver in ("exact", "paper"))
    quicker = Interval.of(slow / quick for slow, quick in zip(*times, strict=True))
    return [
        Claim(
            "On 50 nodes at high load, the heuristic recovers about 3 points below the optimum.",
            f"{behind:.1f} points less; `fast` {_lead(values, full, 'exact', 'fast'):.1f}",
            behind.about(3),
        ),
        Claim(
            "There it recovers about 6 points more than Dyn-Recovery.",
            f"{ahead:.1f} points more",
            ahead.about(6),
        ),
        Claim(
            "Over all loads, a recovered link costs about 7% more than in the optimum.",
            f"{dearer:.1f}% more; `fast` {_excess(costs('fast'), costs('exact')):.1f}%",
            dearer.about(7),
        ),
        Claim(
            "It costs about 20% less than under Dyn-Recovery.",
            f"{cheaper._replace(mean=-cheaper.mean):.1f}% less",
            cheaper._replace(mean=-cheaper.mean).about(20),
        ),
        Claim(
            "Even the optimum recovers less at 75% load than at 20%.",
            f"{fall:.1f} points less",
            fall.above(),
        ),
        Claim(
            "At 53% load, the heuristic recovers more on 65 nodes than on 20.",
            f"{rise:.1f} points more",
            rise.above(),
        ),
        Claim(
            "The heuristic is at least 400 times as quick as the integer program.",
            f"{quicker:.0f} times, at 75% load",
            quicker.above(400),
        ),
    ]


def _large_claims(values: Values, large: list[Setting]) -> list[Claim]:
    full = large[-1]
    ahead, behind = _lead(values, full, "paper", "dyn"), _lead(values, full, _INFINITE, "paper")
    unlimited = Interval.of(values("efficiency", full, _INFINITE))
    change = _difference(*(values("efficiency", each, _INFINITE) for each in (full, large[0])))
    time = Interval.of(values("milliseconds", full, "paper"))
    return [
        Claim(
            "On 1,000 nodes, the heuristic recovers about 6 points more than Dyn-Recovery.",
            f"{ahead:.1f} points more, at 80% load",
            ahead.about(6),
        ),
        Claim(
            "It recovers about 2.5 points less than with infinite bandwidth.",
            f"{behind:.1f} points less at 80% load, and "
            f"{_lead(values, large[0], _INFINITE, 'paper'):.1f} at 20%",
            behind.about(2.5),
        ),
        Claim(
            "With infinite bandwidth it recovers about 99% of the links.",
            f"{unlimited:.1f}% at 80% load",
            unlimited.about(99),
        ),
        Claim(
            "That share hardly changes with the load.",
            f"{change:.1f} points from 20% to 80% load",
            change.about(0),
        ),
        Claim("It takes less than 30 ms at the highest load.", f"{time:.1f} ms", time.below(30)),
    ]


def _priority_claims(values: Values, small: Setting, large: Setting) -> list[Claim]:
    def change(metric: str, setting: Setting, solver: str) -> Interval:
        return _difference(*(values(metric, setting, solver, m) for m in ("priority", "fair")))

    exact, paper = (
        change("normalised_penalty", *each) for each in ((small, "exact"), (large, "paper"))
    )
    fewer = change("efficiency", large, "paper")
    dearer = _excess(*(values("cost", large, "paper", model) for model in ("priority", "fair")))
    same = change("efficiency", small, "exact")
    return [
        Claim(
            "The priority model lowers the optimum's normalised penalty.",
            f"It changes by {exact:.1f}, of penalties from 1 to 100",
            exact.below(),
        ),
        Claim(
            "The optimum recovers as many links under either model.",
            f"{same:.1f} points under `priority`",
            same.about(0),
        ),
        Claim(
            "The priority model lowers the heuristic's normalised penalty on 1,000 nodes.",
            f"It changes by {paper:.1f}",
            paper.below(),
        ),
        Claim("The heuristic then recovers fewer links.", f"{fewer:.1f} points", fewer.below()),
        Claim("Its links then cost more.", f"{dearer:.1f}%", dearer.above()),
    ]
