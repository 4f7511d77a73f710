"""How much of its bandwidth a virtual link gets while links are down."""

from collections import Counter
from collections.abc import Mapping, Set
from typing import NamedTuple

from ..topologies import VirtualLink
from .bandwidth import units
from .ledger import Ledger
from .plan import LinkEmbedding, LinkId
from .protection import primary_of, spares_in_use, strands


class _Flow(NamedTuple):
    """A strand that gets through, and the links on which nothing is held for it alone."""

    key: LinkId
    amount: int
    contested: list[str]
    unreserved: bool


def shares(
    links: Mapping[LinkId, tuple[VirtualLink, LinkEmbedding]], dead: Set[str], ledger: Ledger
) -> dict[LinkId, float]:
    """Return the share of its demand, from 0 to 1, that each of ``links`` gets.

    They must include all that cross a ``dead`` link. Shared paths get what is set aside or free,
    and detours that reserve nothing get what those leave; where that is short, in proportion.
    """
    flows = []
    for key, (_, link) in links.items():
        for strand in strands(link):
            if (spares := spares_in_use(strand, dead)) is not None:
                soft = [path for _, path in spares if path.shared or not path.bandwidth]
                contested = [name for path in soft for name in path.links]
                amount = units(primary_of(strand).bandwidth)
                flows.append(_Flow(key, amount, contested, any(p.pooled for p in soft)))
    account, index = ledger.bandwidth, ledger.substrate.link_index
    room = {
        name: float(account.free[index[name]] + account.set_aside[index[name]])
        for flow in flows
        for name in flow.contested
    }
    got, count = dict.fromkeys(links, 0.0), Counter(flow.key for flow in flows)
    for unreserved in (False, True):
        rivals = [flow for flow in flows if flow.unreserved == unreserved]
        asked: Counter[str] = Counter()
        for flow in rivals:
            for name in flow.contested:
                asked[name] += flow.amount
        ratios = {name: max(room[name], 0) / total for name, total in asked.items()}
        for flow in rivals:
            given = flow.amount * min([1.0, *(ratios[name] for name in flow.contested)])
            got[flow.key] += given
            for name in flow.contested:
                room[name] -= given
    wanted = {key: units(demand.bandwidth) for key, (demand, _) in links.items()}
    # Each strand of a split may have lost a unit to rounding.
    return {
        key: 1.0 if got[key] and got[key] + count[key] > wanted[key] else got[key] / wanted[key]
        for key in links
    }
