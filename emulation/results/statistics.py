"""The distributions of outages, and what else sums up a campaign."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...algorithms import Plan
from ...controller.verifier.outcome import Outcome
from ...topologies import Failure
from .records import EventResult, LinkResult, Trial

RecoveryKind = Literal["protected", "restored"]
_RESAMPLES = 1000
# The fewest failures that bound a percentile from both sides with 95% confidence.
_FEWEST = {50: 6, 95: 72}


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """The switchover (``protected``) or restoration times of a ``network``, or with None, of all.

    The intervals are at 95% confidence, and None where there are too few failures for one.
    """

    network: str | None
    outcome: RecoveryKind
    samples: int
    median_ms: float
    p95_ms: float
    p99_ms: float
    max_ms: float
    median_interval_ms: tuple[float, float] | None
    p95_interval_ms: tuple[float, float] | None


@dataclass(frozen=True, kw_only=True)
class Survival:
    """Of so many ``failures``, a network lost no link in ``survived``, ``by_switches`` alone."""

    network: str
    scheme: str
    failures: int
    survived: int
    by_switches: int


@dataclass(frozen=True, kw_only=True)
class Disagreement:
    """A measured ``outcome`` that was not predicted, in a trial or in the repair after it."""

    trial: int
    failure: Failure
    action: Literal["fail", "repair"]
    network: str
    ends: tuple[str, str]
    predicted: Outcome
    outcome: Outcome


@dataclass(frozen=True, kw_only=True)
class CampaignSummary:
    """The ``done`` of the ``planned`` trials, of which so many were ``unreliable``."""

    planned: int
    done: int
    unreliable: int
    distributions: tuple[Distribution, ...]
    networks: tuple[Survival, ...]
    disagreements: tuple[Disagreement, ...]


def recovery_kind(link: LinkResult) -> RecoveryKind | None:
    """Return among which outages that of ``link`` counts, if among any.

    A switchover that was so slow that the controller overtook it still counts as one.
    """
    if not link.outage_ms or link.was_lost or link.outcome == "unaffected":
        return None
    slow = not link.as_predicted and link.predicted in ("protected", "degraded")
    return "restored" if link.outcome == "restored" and not slow else "protected"


def distribution(
    events: Iterable[EventResult], outcome: RecoveryKind, network: str | None = None
) -> Distribution | None:
    """Return the distribution of these events' outages of one kind, or None if there are none."""
    groups = (
        [
            link.outage_ms or 0.0
            for link in event.links
            if recovery_kind(link) == outcome and network in (None, link.network)
        ]
        for event in events
    )
    if not (found := [group for group in groups if group]):
        return None
    values = np.concatenate(found)
    median, high, higher, most = np.percentile(values, [50, 95, 99, 100]).round(3).tolist()
    intervals = bootstrap(found)
    return Distribution(
        network=network,
        outcome=outcome,
        samples=len(values),
        median_ms=median,
        p95_ms=high,
        p99_ms=higher,
        max_ms=most,
        median_interval_ms=intervals.get(50),
        p95_interval_ms=intervals.get(95),
    )


def bootstrap(groups: Sequence[Sequence[float]]) -> dict[int, tuple[float, float]]:
    """Return the 95% confidence interval of each percentile for which there are enough groups.

    Whole groups are resampled: the links that one failure hits are not independent.
    """
    if not (levels := [level for level, fewest in _FEWEST.items() if len(groups) >= fewest]):
        return {}
    values = np.concatenate(groups)
    order = np.argsort(values)
    owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])[order]
    random, picked = np.random.default_rng(0), []
    for _ in range(_RESAMPLES):
        times = np.bincount(random.integers(len(groups), size=len(groups)), minlength=len(groups))
        totals = times[owners].cumsum()
        picked.append(order[totals.searchsorted([totals[-1] * level / 100 for level in levels])])
    tail = _RESAMPLES // 40
    low, high = np.sort(values[picked], axis=0)[[tail - 1, -tail]].tolist()
    return dict(zip(levels, zip(low, high, strict=True), strict=True))


def count_events_without(events: Iterable[EventResult], network: str, *outcomes: Outcome) -> int:
    """Return in how many events no link of ``network`` had any of these outcomes."""
    return sum(
        not any(link.network == network and link.outcome in outcomes for link in event.links)
        for event in events
    )


def summarise(plan: Plan, trials: Sequence[Trial], planned: int) -> CampaignSummary:
    """Sum up the ``trials`` of a campaign on ``plan``."""
    networks = [network for network in plan.networks if network.rejection is None]
    kinds: tuple[RecoveryKind, ...] = "protected", "restored"
    found = (
        distribution(trials, kind, name)
        for name in (None, *(network.name for network in networks))
        for kind in kinds
    )

    return CampaignSummary(
        planned=planned,
        done=len(trials),
        unreliable=sum(not trial.reliable for trial in trials),
        distributions=tuple(filter(None, found)),
        networks=tuple(
            Survival(
                network=network.name,
                scheme=network.request.scheme,
                failures=len(trials),
                survived=count_events_without(trials, network.name, "lost"),
                by_switches=count_events_without(trials, network.name, "lost", "restored"),
            )
            for network in networks
        ),
        disagreements=tuple(each for trial in trials for each in _disagreements(trial)),
    )


def _disagreements(trial: Trial) -> Iterable[Disagreement]:
    return (
        Disagreement(
            trial=trial.number,
            failure=trial.target,
            action="fail" if links is trial.links else "repair",
            network=link.network,
            ends=link.ends,
            predicted=link.predicted,
            outcome=link.outcome,
        )
        for links in (trial.links, trial.repair)
        for link in links
        if not link.as_predicted
    )
