"""Chapter 3 of the thesis: its three programs, its heuristic, and protection in the substrate."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import networkx as nx
from generators import packet_case

from survnet.algorithms import NetworkPlan, embed
from survnet.topologies import Scenario

from .claims import Claim, Interval, save_figure

LIMIT = 60  # seconds for one program
METHODS = {
    "Opt-ILP": ("spare", "exact", {}),
    "Max-ILP": ("spare", "max-sharing", {}),
    "Min-ILP": ("spare", "min-sharing", {}),
    "Heuristic": ("spare", "paper", {}),
    "SN-ILP": ("path", "exact", {"disjoint": "link", "shared": True}),
    "Unshared": ("path", "exact", {"disjoint": "link"}),
}


class Case(NamedTuple):
    """The nodes and links of a substrate and of a request, which has ``k + 1`` in every cut."""

    substrate: tuple[int, int]
    request: tuple[int, int]
    seed: int
    k: int = 1


class Settings(NamedTuple):
    """The cases of each experiment. ``by_size`` varies the substrate, as Figure 3.4 does."""

    by_size: list[Case]
    others: list[Case]
    sparse: list[Case]
    rings: list[Case]
    against_substrate: list[Case]
    two_failures: list[Case]
    large: list[Case]


def _cases(
    substrates: Iterable[tuple[int, int]],
    requests: Iterable[tuple[int, int]],
    count: int = 5,
    k: int = 1,
) -> list[Case]:
    sizes = [(substrate, request) for substrate in substrates for request in requests]
    return [Case(*size, seed, k) for size in sizes for seed in range(1, count + 1)]


def _settings(quick: bool) -> Settings:
    if quick:
        one, two = _cases([(5, 8)], [(3, 3)], 1), _cases([(5, 10)], [(4, 6)], 1, k=2)
        return Settings(one, [], one, one, one, two, two)
    return Settings(
        by_size=_cases([(nodes, round(1.8 * nodes)) for nodes in range(20, 101, 10)], [(5, 7)]),
        others=_cases([(50, links) for links in (70, 110, 130, 150)], [(5, 7)])
        + _cases([(50, 91)], [(3, 3), (7, 10), (6, 8)]),
        sparse=_cases([(50, 56)], [(5, 7)]),
        rings=_cases([(50, 91)], [(6, 6)]),
        against_substrate=_cases([(20, 36)], [(3, 3)]),
        two_failures=_cases([(25, 45)], [(4, 6)], 20, k=2) + _cases([(25, 45)], [(5, 8)], 10, k=2),
        large=_cases([(500, 2016)], [(10, 21)], 10, k=2),
    )


@cache
def _drawn(case: Case) -> Scenario:
    draw = packet_case("spare", case.k, case.substrate, case.request)
    return draw(random.Random(repr(tuple(case))))


@cache
def _solved(case: Case, method: str, k: int | None = None) -> NetworkPlan:
    """Embed a case, against its own number of failures unless ``k`` is given."""
    scheme, solver, own = METHODS[method]
    scenario = _drawn(case)
    options = (own or {"k": k or case.k}) | {"time_limit": LIMIT}
    request = replace(scenario.networks[0], scheme=scheme, options=options)
    return embed(replace(scenario, networks=(request,)), solver=solver).networks[0]


def _cost(case: Case, method: str) -> float | None:
    """Return the cost, or None if the method rejected the case or ran into the time limit."""
    network = _solved(case, method)
    return network.cost if network.accepted and network.solve_seconds < LIMIT else None


def _excess(cases: list[Case], method: str, base: str) -> Interval:
    """Return how much more ``method`` costs than ``base``, on the cases that both embed."""
    pairs = ((_cost(case, method), _cost(case, base)) for case in cases)
    return Interval.of(one / other - 1 for one, other in pairs if one and other)


def _text(interval: Interval, cases: list[Case]) -> str:
    return f"{interval:.1%}, on {interval.count} of {len(cases)} cases"


def cost_in_substrate(network: NetworkPlan) -> float:
    """Return the cost of a ``spare`` embedding if the substrate held its backups, at unit costs.

    Each backup loses its loops, and each substrate link holds the most that one failure sends over
    it. That is an embedding that SN-ILP could choose, so SN-ILP costs no more.
    """
    working, sent = 0.0, defaultdict[str, Counter[str]](Counter)
    for wanted, link in zip(network.request.links, network.embedding.links, strict=True):
        primary, backup = link.paths
        walk = nx.Graph()
        for one, other, name in zip(backup.nodes, backup.nodes[1:], backup.links, strict=False):
            walk.add_edge(one, other, name=name)
        nodes = nx.shortest_path(walk, backup.nodes[0], backup.nodes[-1])
        working += wanted.bandwidth * len(primary.links)
        for hop in nx.utils.pairwise(nodes):
            sent[walk.edges[hop]["name"]].update(dict.fromkeys(primary.links, wanted.bandwidth))
    return working + sum(max(by_failure.values()) for by_failure in sent.values())


def _one_failure(settings: Settings, cases: list[Case]) -> list[Claim]:
    close, upper = (_excess(cases, method, "Opt-ILP") for method in ("Max-ILP", "Min-ILP"))
    heuristic, ring = (
        _excess(cases, "Heuristic", "Max-ILP"),
        _excess(settings.rings, "Min-ILP", "Opt-ILP"),
    )
    ring = ring._replace(mean=ring.mean + 1)
    sparse = {
        method: [_solved(case, method).accepted for case in settings.sparse]
        for method in ("Opt-ILP", "Min-ILP", "Max-ILP", "Heuristic")
    }
    lead = Interval.of(a - b for a, b in zip(sparse["Min-ILP"], sparse["Max-ILP"], strict=True))
    counts = ", ".join(f"{method} {sum(accepted)}" for method, accepted in sparse.items())
    return [
        Claim(
            "Max-ILP costs little more than Opt-ILP (we take: under 5%)",
            _text(close, cases),
            close.below(0.05),
        ),
        Claim("Min-ILP costs more than Opt-ILP", _text(upper, cases), upper.above()),
        Claim(
            "On a ring, Min-ILP takes about 3 times the bandwidth",
            f"{ring:.2f} times, on {ring.count} cases",
            ring.about(3),
        ),
        Claim(
            "On the sparsest substrates, Min-ILP embeds requests that Max-ILP cannot",
            f"of {len(settings.sparse)} cases: {counts}",
            lead.above(),
        ),
        Claim(
            "The heuristic costs about 21% more than Max-ILP",
            _text(heuristic, cases),
            heuristic.about(0.21),
        ),
    ]


def _against_substrate(settings: Settings, cases: list[Case]) -> list[Claim]:
    small = settings.against_substrate
    unshared = _excess(settings.by_size, "Unshared", "Max-ILP")
    solved = _excess(small, "SN-ILP", "Max-ILP")
    networks = [_solved(case, "Max-ILP") for case in cases if _cost(case, "Max-ILP")]
    bounded = Interval.of(cost_in_substrate(each) / each.cost - 1 for each in networks)
    return [
        Claim("SN-ILP costs about 33% more than Max-ILP", _text(solved, small), solved.about(0.33)),
        Claim(
            "SN-ILP costs more than Max-ILP at every size",
            f"at most {_text(bounded, cases)}",
            "fails" if bounded.above() == "fails" else "undecided",
        ),
        Claim(
            "The same 33%, if SN-ILP shared no backup bandwidth (the thesis says that it does)",
            _text(unshared, settings.by_size),
            unshared.about(0.33),
        ),
    ]


def _two_failures(settings: Settings) -> list[Claim]:
    heuristic = _excess(settings.two_failures, "Heuristic", "Max-ILP")
    pairs = ([_solved(case, "Heuristic", k) for k in (1, 2)] for case in settings.large)
    rise = Interval.of(b.cost / a.cost - 1 for a, b in pairs if a.accepted and b.accepted)
    return [
        Claim(
            "For k = 2, the heuristic is within 20% of Max-ILP",
            _text(heuristic, settings.two_failures),
            heuristic.below(0.2),
        ),
        Claim(
            "On large substrates, the heuristic costs about 100% more for k = 2 than for k = 1",
            _text(rise, settings.large),
            rise.about(1),
        ),
    ]


def reproduce(folder: Path, quick: bool) -> list[Claim]:
    """Draw Figure 3.4(a), and test the claims of sections 3.5.3 to 3.5.5."""
    settings = _settings(quick)
    curves = defaultdict[str, dict[float | str, Interval]](dict)
    for method in ("Opt-ILP", "Max-ILP", "Min-ILP", "Heuristic"):
        for size in sorted({case.substrate for case in settings.by_size}):
            costs = [_cost(case, method) for case in settings.by_size if case.substrate == size]
            curves[method][size[0]] = Interval.of(filter(None, costs))
    title = "Cost of surviving one failure, for 5 virtual nodes"
    save_figure(folder / "spare.svg", title, "substrate nodes", "cost", curves)
    cases = settings.by_size + settings.others + settings.sparse + settings.rings
    return [
        *_one_failure(settings, cases),
        *_against_substrate(settings, cases),
        *_two_failures(settings),
    ]
