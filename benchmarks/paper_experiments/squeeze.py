"""Chapter 5 of the thesis: spectrum against the bsr, the heuristic's gap, and blocking."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path
from statistics import fmean

from generators import optical_case

from survnet.algorithms import NetworkPlan, embed
from survnet.algorithms.spectrum import split_metrics
from survnet.topologies import Substrate, SubstrateLink
from survnet.topologies.formats.raw_topology import great_circle

from .claims import Claim, Interval, save_figure
from .sweeps import run_sweep, samples

SLICES = 10
BSRS = (0, 20, 40, 60, 80, 100)
RATES = ("0.04", "0.08", "0.12")
# Section 5.5.2 gives the fixed grid three data rates. These are their rows of the default table.
_FIXED_GRID = {
    "grid": "fixed",
    "reach_table": [
        {"rate": rate, "width": width, "reach": reach}
        for rate, width, reach in (
            (100, 50, 3000),
            (200, 50, 900),
            (200, 75, 3000),
            (400, 100, 2500),
        )
    ],
}
VARIANTS = {"Fix-RT": _FIXED_GRID | {"transponders": "fixed"}, "Fix-AT": _FIXED_GRID, "Flex-AT": {}}
_MORE_LINKS = 8  # raise nobel-germany's links for each node from 1.53 to 2


def _denser(substrate: Substrate) -> Substrate:
    """Return the substrate with the shortest of the links that it lacks."""
    linked = {frozenset(link.ends) for link in substrate.links}
    lacking = sorted(
        (great_circle(one.position, other.position), (one.name, other.name))
        for one, other in combinations(substrate.nodes, 2)
        if frozenset((one.name, other.name)) not in linked
    )
    more = (
        SubstrateLink("--".join(ends), ends, length=km, spectrum=substrate.links[0].spectrum)
        for km, ends in lacking[:_MORE_LINKS]
    )
    return replace(substrate, links=(*substrate.links, *more))


def solved(
    seed: int, variant: str, bsr: int, solver: str = "exact", change: str | None = None
) -> NetworkPlan:
    """Embed one slice. ``change`` is ``no split`` for the baseline, or ``denser``."""
    return _solved(seed, variant, bsr, solver, change)


@cache
def _solved(seed: int, variant: str, bsr: int, solver: str, change: str | None) -> NetworkPlan:
    options = {"bsr": bsr, "paths": 25, "same_path_splits": change != "no split"}
    case = optical_case("sndlib/nobel-germany", 600, (4, 5), **options, **VARIANTS[variant])
    scenario = case(random.Random(seed))
    if change == "denser":
        scenario = replace(scenario, substrate=_denser(scenario.substrate))
    return embed(scenario, solver=solver).networks[0]


def _mean_of(field: str) -> Callable[[NetworkPlan], float]:
    return lambda network: fmean(getattr(link, field) for link in split_metrics(network))


class SmallCases:
    """Section 5.5.4. Each slice gives one sample, which is its mean over the bsr values."""

    def __init__(self, seeds: range, bsrs: Iterable[int]) -> None:
        self.seeds, self.bsrs = seeds, tuple(bsrs)

    def mean(
        self,
        figure: Callable[..., float],
        runs: Callable[[int, int], Iterable[NetworkPlan]],
        bsrs: Iterable[int] = BSRS,
    ) -> Interval:
        """Estimate a ``figure`` of the ``runs`` of a seed and a bsr, where all are accepted."""
        chosen, means = [bsr for bsr in bsrs if bsr in self.bsrs], []
        for seed in self.seeds:
            every = [list(runs(seed, bsr)) for bsr in chosen]
            if values := [figure(*own) for own in every if all(each.accepted for each in own)]:
                means.append(fmean(values))
        return Interval.of(means)

    def spectrum(self) -> Iterator[Claim]:
        def saving(one: NetworkPlan, other: NetworkPlan) -> float:
            return 1 - one.cost / other.cost

        for one, other, published in (
            ("Fix-AT", "Fix-RT", 0.30),
            ("Flex-AT", "Fix-RT", 0.57),
            ("Flex-AT", "Fix-AT", 0.27),
        ):
            ours = self.mean(
                saving, lambda s, b, pair=(one, other): (solved(s, each, b) for each in pair)
            )
            text = f"{one} takes {published:.0%} less spectrum than {other}."
            yield Claim(text, f"{ours:.1%}", ours.about(published))
        ours = self.mean(
            lambda none, some: some.cost / none.cost - 1,
            lambda s, b: (solved(s, "Flex-AT", 0), solved(s, "Flex-AT", b)),
            [40],
        )
        text = "A bsr of 40 takes at most 10% more spectrum than none (Flex-AT)."
        yield Claim(text, f"{ours:.0%}", ours.below(0.1))
        ours = self.mean(
            lambda none, some, full: (
                ((full.cost - some.cost) / 3 - (some.cost - none.cost) / 2) / none.cost
            ),
            lambda s, b: (solved(s, "Flex-AT", each) for each in (0, b, 100)),
            [40],
        )
        text = "Spectrum rises more steeply above a bsr of 40 than below."
        yield Claim(text, f"by {ours:.0%} of that at 0, for each 20 points", ours.above())
        ours = self.mean(
            saving,
            lambda s, b: (solved(s, "Flex-AT", b), solved(s, "Flex-AT", b, change="no split")),
        )
        text = "Several splits on one path save 3% to 4% (Flex-AT)."
        yield Claim(text, f"{ours:.1%}", ours.about(min(max(ours.mean, 0.03), 0.04)))
        top = self.bsrs[-1]
        ours = Interval.of(
            solved(s, "Fix-AT", top).accepted - solved(s, "Fix-AT", top, change="no split").accepted
            for s in self.seeds
        )
        text = "Without them, slices with a high bsr do not fit the fixed grid."
        yield Claim(text, f"{ours:.0%} more are rejected at 100 (Fix-AT)", ours.above())
        ours = self.mean(
            lambda dense, plain, dense_0, plain_0: saving(dense, plain) - saving(dense_0, plain_0),
            lambda s, b: (
                solved(s, "Flex-AT", each, change=change)
                for each in (b, 0)
                for change in ("denser", None)
            ),
            [100],
        )
        text = "A denser substrate saves more at a high bsr than at none."
        yield Claim(text, f"{ours:.1%} more at 100, with 2 links for each node", ours.above())

    def splits(self) -> Iterator[Claim]:
        def flexible(seed: int, bsr: int) -> list[NetworkPlan]:
            return [solved(seed, "Flex-AT", bsr)]

        overhead, paths, splits = map(_mean_of, ("overhead", "disjoint_paths", "splits"))
        ours = self.mean(overhead, flexible, [40])
        text = "At a bsr of 40, lightpaths carry at most 1.1 times the demand (Flex-AT)."
        yield Claim(text, f"{ours:.2f}", ours.below(1.1))
        ours = self.mean(paths, flexible, [60, 80, 100])
        text = "Above 40, a link takes a little more than two disjoint paths."
        yield Claim(text, f"{ours:.2f}", ours.above(2))
        ours = self.mean(lambda network: splits(network) - paths(network), flexible)
        text = "A link has more splits than disjoint paths."
        yield Claim(text, f"{ours:.2f} more", ours.above())
        ours = self.mean(
            lambda one, other: splits(one) - splits(other),
            lambda s, b: (solved(s, "Flex-AT", b), solved(s, "Fix-AT", b)),
        )
        yield Claim("Flex-AT has the most splits.", f"{ours:.2f} against Fix-AT", ours.above())

    def gaps(self) -> Iterator[Claim]:
        for variant, published in zip(VARIANTS, (0.12, 0.09, 0.07), strict=True):
            cases = [
                (s, b) for s in self.seeds for b in self.bsrs if solved(s, variant, b).accepted
            ]
            ours, texts = {}, []
            for solver in "paper", "fast":
                ours[solver] = self.mean(
                    lambda own, best: own.cost / best.cost - 1,
                    lambda s, b, v=variant, by=solver: (solved(s, v, b, by), solved(s, v, b)),
                )
                rejected = sum(not solved(s, variant, b, solver).accepted for s, b in cases)
                texts.append(f"`{solver}` {ours[solver]:.1%}, rejects {rejected}")
            proven = sum(solved(s, variant, b).embedding.optimal for s, b in cases)
            yield Claim(
                f"The heuristic is {published:.0%} above the optimum for {variant}.",
                f"{'; '.join(texts)} (of {len(cases)} feasible, {proven} proven optimal)",
                ours["paper"].about(published),
            )

    def draw(self, file: Path) -> None:
        """Figure 5.4(a), over the slices that every variant embeds at every bsr."""
        seeds = [
            seed
            for seed in self.seeds
            if all(solved(seed, v, b).accepted for v in VARIANTS for b in self.bsrs)
        ]
        curves = {
            v: {b: Interval.of(solved(seed, v, b).cost for seed in seeds) for b in self.bsrs}
            for v in VARIANTS
        }
        save_figure(file, "Spectrum against the bsr", "bsr (%)", "slots of 12.5 GHz", curves)


def steady_state(folder: Path) -> Iterator[Claim]:
    """Section 5.5.5. Each seed gives one sample, which is its mean over the arrival rates."""
    results = run_sweep("squeeze-blocking", folder)

    def difference(metric: str, *terms: tuple[float, str, int]) -> Interval:
        """Estimate a weighted sum of the metric in the cells of these variants and mean bsr."""
        columns = [
            [weight * value / len(RATES) for value in samples(results, metric, variant, bsr, rate)]
            for weight, variant, bsr in terms
            for rate in RATES
        ]
        return Interval.of(map(sum, zip(*columns, strict=True)))

    for variant in "Fix-AT", "Flex-AT":
        curves = {
            f"mean bsr {bsr}": {
                100 * float(rate): Interval.of(samples(results, "blocking", variant, bsr, rate))
                for rate in RATES
            }
            for bsr in BSRS[:-1]
        }
        file, title = folder / f"blocking-{variant.lower()}.svg", f"Blocking, {variant}"
        save_figure(file, title, "arrivals in 100 units of time", "blocking ratio", curves)
        ours = difference("blocking", (1, variant, 20), (-1, variant, 0))
        text = f"A mean bsr of 20 blocks about as much as none ({variant})."
        yield Claim(text, f"{ours:.1%}", ours.about(0))
        ours = difference("blocking", (1, variant, 80), (-2, variant, 40), (1, variant, 0))
        text = f"Blocking rises more from 40 to 80 than from 0 to 40 ({variant})."
        yield Claim(text, f"{ours:.1%}", ours.above())
    signs = (1 / 5, "Fix-AT"), (-1 / 5, "Flex-AT")
    ours = difference("blocking", *((w, variant, b) for w, variant in signs for b in BSRS[:-1]))
    yield Claim("The flexible grid blocks less than the fixed.", f"{ours:.1%} less", ours.above())
    ours = difference("spectrum_utilisation", (1, "Flex-AT", 80), (-1, "Flex-AT", 0))
    text = "The links are about as full at a mean bsr of 80 as at none (Flex-AT)."
    yield Claim(text, f"{ours:.1%} of their spectrum", ours.about(0))


def reproduce(folder: Path, quick: bool) -> list[Claim]:
    small = SmallCases(range(1, 2), [40]) if quick else SmallCases(range(1, SLICES + 1), BSRS)
    small.draw(folder / "spectrum.svg")
    claims = [*small.spectrum(), *small.splits(), *small.gaps()]
    return claims if quick else [*claims, *steady_state(folder)]
