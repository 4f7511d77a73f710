"""The check that a virtual network has spare bandwidth for the failures that it must survive."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import fsum
from operator import or_

from ...topologies import Request
from ..plans.model import GRAIN, Embedding
from ..plans.overlay_reroute import OverlayLink, OverlayLinks


def spare_faults(request: Request, embedding: Embedding, failures: int) -> Iterator[str]:
    """Describe each lane that has less than some ``failures`` links can send over it.

    A backup that is broken itself counts too: its packets go up to the break, and back.
    """
    lanes = OverlayLinks(embedding.links)
    # For each substrate link, and each place in the order of trying, the links broken there.
    broken: defaultdict[str, defaultdict[int, int]] = defaultdict(lambda: defaultdict(int))
    riders: defaultdict[OverlayLink, list[tuple[int, int]]] = defaultdict(list)
    names: dict[tuple[int, int], tuple[str, ...]] = {}
    for index, link in enumerate(embedding.links):
        tried = [path for path in link.paths if path.role == "primary"]
        tried += [path for path in link.paths if path.role == "backup"]
        for place, path in enumerate(tried):
            names[index, place] = path.links
            for name in path.links:
                broken[name][place] |= 1 << index
            for lane in lanes.under(path) or () if path.via else ():
                riders[lane].append((index, place))
    for lane, own in riders.items():
        wanted = [
            reduce(or_, (1 << index for index, at in own if at > place), 0)
            for place in range(max(place for _, place in own))
        ]
        near = {name for index, at in own for place in range(at) for name in names[index, place]}
        kinds = {tuple(broken[name][p] & mask for p, mask in enumerate(wanted)) for name in near}
        worst = 0.0
        for chosen in combinations(kinds, min(failures, len(kinds))):
            down = [reduce(or_, masks) for masks in zip(*chosen, strict=True)]
            coming = (i for i, place in own if all(mask >> i & 1 for mask in down[:place]))
            worst = max(worst, fsum(request.links[index].bandwidth for index in coming))
        path, demand = lanes.paths[lane], request.links[lane[0]]
        spare = path.bandwidth - (demand.bandwidth if path.role == "primary" else 0)
        if spare < worst - GRAIN * (len(own) + 2):
            yield f"link {demand} has {spare:g} Mbit/s to spare, and failures can send it {worst:g}"
