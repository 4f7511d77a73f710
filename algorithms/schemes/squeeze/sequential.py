"""Give the virtual links their lightpaths one by one, each in what the earlier ones have left."""

import math
from collections.abc import Mapping, Sequence

from ...optimisation import deadline
from ...paths import Weights
from ...paths.routing import meets_delay_bound
from .candidates import CandidatePaths, disjoint_groups
from .lightpaths import Assignment, FreeSpectrum, Splits, narrowest_cover, score
from .programs import Offer, count
from .slice import Connection, Slice

_ORDERS = 6  # of the links
_PACKINGS = 10  # orders of one link's lightpaths
_RECOUNTS = 4
_NODES = {"mip_max_nodes": 200}


def equal_split(
    network_slice: Slice, spectrum: FreeSpectrum, usable: Weights, connection: Connection
) -> Splits | None:
    """Return the cheapest lightpaths that divide a demand equally among disjoint paths, or None."""
    demand, options, found = connection.demand, network_slice.options, []
    most = options.max_splits if options.same_path_splits else 1
    for group in disjoint_groups(network_slice, usable, connection):
        if len(group) == 1 and demand.kept:
            continue
        rate = max(-(-demand.rate // len(group)), -(-demand.kept // max(len(group) - 1, 1)))
        splits = []
        for path in group:
            modes = network_slice.useful_modes(network_slice.km(path), demand.rate)
            cover = narrowest_cover(modes, rate, most)
            if not (cover and meets_delay_bound(network_slice.graph, path, demand.max_delay)):
                break
            splits += [network_slice.lightpath(path, mode) for mode in cover]
        else:
            if len(splits) <= options.max_splits and spectrum.pack([splits], 1):
                found.append(splits)
    return min(found, key=score, default=None)


def equal_splits(network_slice: Slice, connections: Sequence[Connection]) -> Assignment | None:
    """Give each connection in turn its :func:`equal_split`, or return None if one has none."""
    spectrum, assignment = network_slice.spectrum.copy(), []
    for connection in connections:
        splits = equal_split(network_slice, spectrum, network_slice.usable(spectrum), connection)
        if not (packed := splits and spectrum.pack([splits], 1)):
            return None
        assignment += packed
        for choice, start in packed[0]:
            spectrum.take(choice, start)
    return assignment


def one_by_one(
    network_slice: Slice, connections: Sequence[Connection], wanted: Mapping[Connection, Splits]
) -> Assignment | None:
    """Return lightpaths for all connections, or None. Each has its ``wanted`` ones if they fit.

    The largest demand goes first. If a connection does not fit, it starts again with that one.
    """
    order = sorted(connections, key=lambda each: -each.demand.rate)
    for _ in range(_ORDERS):
        spectrum, done = network_slice.spectrum.copy(), {}
        for connection in order:
            packed = (
                spectrum.pack([wanted[connection]], _PACKINGS) if connection in wanted else None
            )
            if not (packed := packed or _reroute(network_slice, spectrum, connection)):
                break
            done[connection] = packed[0]
            for choice, start in packed[0]:
                spectrum.take(choice, start)
        else:
            return [done[connection] for connection in connections]
        if not done:
            break
        order.insert(0, order.pop(len(done)))
    return None


def _reroute(
    network_slice: Slice, spectrum: FreeSpectrum, connection: Connection
) -> Assignment | None:
    usable, trial = network_slice.usable(spectrum), spectrum.copy()
    if not deadline.expired():
        choices = CandidatePaths(network_slice, spectrum, usable, connection).lightpaths
        for _ in range(_RECOUNTS):
            offers = [Offer(connection.demand, choices)]
            if (chosen := count(network_slice, trial, offers, math.inf, _NODES).links) is None:
                break
            if packed := spectrum.pack(chosen, _PACKINGS):
                return packed
            # Its lightpaths compete for the same slots. Count again without some of those.
            trial.first_fit(max(chosen[0], key=lambda choice: len(choice.path.links)))
    splits = equal_split(network_slice, spectrum, usable, connection)
    return spectrum.pack([splits], 1) if splits else None
