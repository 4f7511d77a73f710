"""The thesis's integer program. Slots get their variables only if counting them is not enough."""

import time
from dataclasses import replace

from ...plans.model import Rejection
from . import fast
from .programs import assign, count
from .slice import Lightpaths, Slice


def solve(wanted: Slice) -> Lightpaths | Rejection:
    """Return the fewest slots and then the fewest lightpaths, or the best known and its gap."""
    if not wanted.demands:
        return Lightpaths([], optimal=True, gap=0.0)
    deadline = time.monotonic() + wanted.options.time_limit

    def limit() -> dict[str, float]:
        return {"time_limit": max(deadline - time.monotonic(), 1e-3)}

    counted = count(wanted, wanted.spectrum, range(len(wanted.demands)), limit())
    if counted.links is None and counted.proven:
        return Rejection(fast.NO_ROOM, proven=True)
    if counted.links is not None and counted.proven:
        lit = fast.pack(wanted.spectrum, counted.links) or assign(wanted, counted.links, limit())[0]
        least = Lightpaths([[(choice, 0) for choice in own] for own in counted.links]).score()
        if lit is not None and lit.score() <= least:
            return replace(lit, optimal=True, gap=0.0)
    known = fast.solve(wanted)
    lit, proven, bound = assign(wanted, wanted.choices, limit())
    found = [each for each in (lit, known) if isinstance(each, Lightpaths)]
    if not found:
        late = f"no lightpaths were found in {wanted.options.time_limit:g} s; raise time_limit"
        return Rejection(fast.NO_ROOM if proven else late, proven=proven)
    best = min(found, key=Lightpaths.score)
    if proven:
        return replace(best, optimal=True, gap=0.0)
    # The bounds include the lightpaths' trace, which is at most half a grain.
    floor = max(bound, counted.bound) - wanted.grain() / 2
    return replace(best, gap=min(max(1 - floor / (best.score()[0] or 1), 0.0), 1.0))
