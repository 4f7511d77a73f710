"""How each network fared: its cost, the failures that it survived, and its outages."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from ..results.records import EventResult
from ..results.statistics import Distribution, RecoveryKind, count_events_without, distribution
from .map_labels import shortened
from .run_file import Network, StoredRun

Groups = Mapping[str, Sequence[StoredRun]]
"""Runs by the name of what they repeat: a run alone, or the seeds of a sweep's cell."""
HEALERS: dict[RecoveryKind, str] = {"protected": "switchover", "restored": "restoration"}
"""What the outage is called, by the outcome that ended it."""


@dataclass(frozen=True, kw_only=True)
class Standing:
    """One network of one group. ``label`` tells it from the others that it is compared with.

    Of its ``failures`` it ``survived`` some, of those some ``by_switches`` alone, of those some
    ``at_full_bandwidth``, and of those it was ``not_hit`` by some. ``cost`` is the runs' mean.
    """

    label: str
    group: str
    network: Network
    cost: float | None
    failures: int
    survived: int
    outcome_without_controller: int
    at_full_bandwidth: int
    not_hit: int
    outages: list[Distribution]


def distributions(events: Sequence[EventResult], network: str | None = None) -> list[Distribution]:
    """Return those of the switchover and restoration times that there are any of."""
    return [found for kind in HEALERS if (found := distribution(events, kind, network))]


def standings(groups: Groups) -> list[Standing]:
    """Return every accepted network, over those runs of its group that accepted it."""
    found: defaultdict[tuple[str, str, str], list[StoredRun]] = defaultdict(list)
    for group, runs in groups.items():
        for run in runs:
            for network in (each for each in run.plan.networks if each.accepted):
                found[network.scheme, group, network.name].append(run)
    result = []
    for (scheme, group, name), runs in found.items():
        peers = [key for key in found if key[0] == scheme]
        words = [group] * (group != scheme and any(key[1] != group for key in peers))
        words += [name] * any(key[1] == group and key[2] != name for key in peers)
        label = shortened(scheme, 16)
        label += f" ({', '.join(shortened(word, 24) for word in words)})" if words else ""
        result.append(_standing(label, group, name, runs))
    return result


def _standing(label: str, group: str, name: str, runs: Sequence[StoredRun]) -> Standing:
    # An event lists every network that is present, and a trial only those that it touched.
    met = [
        event
        for run in runs
        for event in run.failures
        if run.trials or any(link.network == name for link in event.links)
    ]
    costs = [cost for run in runs if (cost := run.networks[name].cost) is not None]
    return Standing(
        label=label,
        group=group,
        network=runs[0].networks[name],
        cost=fmean(costs) if costs else None,
        failures=len(met),
        survived=count_events_without(met, name, "lost"),
        outcome_without_controller=count_events_without(met, name, "lost", "restored"),
        at_full_bandwidth=count_events_without(met, name, "lost", "restored", "degraded"),
        not_hit=count_events_without(met, name, "lost", "restored", "degraded", "protected"),
        outages=distributions(met, name),
    )
