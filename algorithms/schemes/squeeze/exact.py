"""The thesis's integer program.

It first only counts the slots on each fibre. Each slot gets variables of its own only if the
lightpaths that this yields cannot be packed into the spectrum.
"""

from dataclasses import replace

from ...plans.model import Rejection
from . import fast
from .programs import assign, count
from .slice import Lightpaths, Slice


def solve(network_slice: Slice) -> Lightpaths | Rejection:
    """Return the fewest slots and then the fewest lightpaths, or the best known and its gap."""
    if not network_slice.demands:
        return Lightpaths([], optimal=True, gap=0.0)
    counted = count(network_slice, network_slice.spectrum, range(len(network_slice.demands)), {})
    if counted.links is None and counted.proven:
        return Rejection(fast.NO_ROOM, proven=True)
    if counted.links is not None and counted.proven:
        lightpaths = (
            fast.pack(network_slice.spectrum, counted.links)
            or assign(network_slice, counted.links, {})[0]
        )
        least = Lightpaths([[(choice, 0) for choice in own] for own in counted.links]).score()
        if lightpaths is not None and lightpaths.score() <= least:
            return replace(lightpaths, optimal=True, gap=0.0)
    known = fast.solve(network_slice)
    lightpaths, proven, bound = assign(network_slice, network_slice.choices, {})
    found = [each for each in (lightpaths, known) if isinstance(each, Lightpaths)]
    if not found:
        late = (
            f"no lightpaths were found in {network_slice.options.time_limit:g} s; raise time_limit"
        )
        return Rejection(fast.NO_ROOM if proven else late, proven=proven)
    best = min(found, key=Lightpaths.score)
    if proven:
        return replace(best, optimal=True, gap=0.0)
    # The bounds include the weight that breaks ties, which is at most half a grain.
    lower_bound = max(bound, counted.bound) - network_slice.grain() / 2
    return replace(best, gap=min(max(1 - lower_bound / (best.score()[0] or 1), 0.0), 1.0))
