"""How each network fared: its cost, the failures that it survived, and its outages."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .labels import shortened
from .stored import Event, Fate, Network, StoredRun

HEALERS = {"protected": "switchover", "restored": "restoration"}
"""What the outage is called, by the outcome that ended it."""


class Outages(NamedTuple):
    """A sample of outages in ms, in rising order."""

    samples: list[float]
    median: float
    p95: float
    p99: float


@dataclass(frozen=True)
class Standing:
    """One network of one run. ``label`` tells it from the others that it is compared with.

    Of its ``failures`` it ``survived`` some, of those some ``by_switches`` alone, and of those
    some ``at_full_bandwidth``.
    """

    label: str
    network: Network
    failures: int
    survived: int
    by_switches: int
    at_full_bandwidth: int
    outages: dict[str, Outages]


def failures(run: StoredRun) -> Sequence[Event]:
    """Return what the statistics are over: a campaign's trials, or else the failing events."""
    return run.trials or [event for event in run.events if event.action == "fail"]


def outages(links: Iterable[Fate]) -> dict[str, Outages]:
    """Return the outages that the switches ended, and those that the controller did."""
    samples: dict[str, list[float]] = {outcome: [] for outcome in HEALERS}
    for link in links:
        outcome = "protected" if link.outcome == "degraded" else link.outcome
        if outcome in samples and link.outage_ms and not link.was_lost:
            samples[outcome].append(link.outage_ms)
    return {
        outcome: Outages(sorted(times), *np.percentile(times, [50, 95, 99]).tolist())
        for outcome, times in samples.items()
        if times
    }


def standings(runs: Mapping[str, StoredRun]) -> list[Standing]:
    """Return every accepted network of ``runs``, labelled by its scheme and what else it takes."""
    found = [
        (name, network)
        for name, run in runs.items()
        for network in run.plan.networks
        if network.accepted
    ]
    schemes = Counter(network.scheme for _, network in found)
    result = []
    for name, network in found:
        peers = [(run, each.name) for run, each in found if each.scheme == network.scheme]
        label = shortened(network.scheme, 16)
        if schemes[network.scheme] > 1:
            words = [name] * any(run != name for run, _ in peers)
            words += [network.name] * any(other != network.name for _, other in peers)
            label += f" ({', '.join(shortened(word, 18) for word in words)})"
        result.append(_standing(label, runs[name], network))
    return result


def _standing(label: str, run: StoredRun, network: Network) -> Standing:
    cases = [[link for link in e.links if link.network == network.name] for e in failures(run)]
    # An event lists every network that is present, and a trial only those that it touched.
    cases = [links for links in cases if links or run.trials]
    met = [{link.outcome for link in links} for links in cases]
    return Standing(
        label,
        network,
        len(cases),
        sum("lost" not in outcomes for outcomes in met),
        sum(not outcomes & {"lost", "restored"} for outcomes in met),
        sum(outcomes <= {"unaffected", "protected"} for outcomes in met),
        outages(link for links in cases for link in links),
    )
