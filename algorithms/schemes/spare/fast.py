"""The ``fast`` solver: branch and bound with a budget, and then searches round its best embedding.

A request whose backups are too many to list goes to ``annealing``. Work is counted as in
``Relaxation.work``, so the same input gives the same output.
"""

import math
import random
from contextlib import suppress

from ...embedding.node_moves import initial_hosts
from ...embedding.problem import EmbeddingProblem
from ...optimisation import deadline
from ...plans.model import Embedding
from .annealing import anneal
from .backups import BackupCatalogue, NoCatalogueError
from .design import Sharing, SpareDesign, SpareOptions, augmented, possible_links
from .masked_paths import mask_of
from .search import Search
from .subproblems import UNPLACED, Relaxation, Subproblem

_FIRST_WORK, _NEIGHBOURHOOD_WORK, _ALL_WORK = 900_000, 30_000, 1_700_000
_THOROUGH, _HASTY = 60_000, 10_000  # steps of one compiled search, in the whole and in a part
_MANY_PLACEMENTS = 100_000
_PATIENCE = 3  # neighbourhoods without a gain, for each virtual node


def solve(problem: EmbeddingProblem, options: SpareOptions) -> Embedding | None:
    """Return a cheap embedding, or None."""
    design = find(problem, options)
    return design.embedding() if design else None


def has_few_placements(problem: EmbeddingProblem) -> bool:
    """Return whether the nodes have so few hosts that a search over all placements may end."""
    return math.prod(map(len, problem.hosts)) <= _MANY_PLACEMENTS


def find(
    problem: EmbeddingProblem, options: SpareOptions, sharing: Sharing = "exact"
) -> SpareDesign | None:
    """Return the cheapest design that is found, or None."""
    if (catalogue := _catalogue(problem, options, sharing)) is None:
        return anneal(problem, options) if sharing == "exact" else None
    relaxation = Relaxation(problem, catalogue)
    search, few = Search(relaxation, whole := relaxation.whole(), None), has_few_placements(problem)
    catalogue.most_work = _THOROUGH
    search.run(_FIRST_WORK if few else _NEIGHBOURHOOD_WORK)
    if search.proven or (search.best and deadline.expired()):
        return search.best
    catalogue.most_work = _HASTY
    if not deadline.overdue():
        suited = Search(
            relaxation, whole._replace(hosts=tuple(initial_hosts(problem))), search.best
        )
        suited.run(_NEIGHBOURHOOD_WORK)
        search.best = suited.best
    # The whole search and the neighbourhoods of each new best design take turns.
    searched = None
    while relaxation.work < _ALL_WORK and not deadline.overdue():
        if search.best and search.best is not searched:
            catalogue.most_work = _HASTY
            search.best = searched = _improved(relaxation, search.best)
        elif search.finished or (search.best and (deadline.expired() or not few)):
            break
        else:
            catalogue.most_work = _THOROUGH
            search.run(_NEIGHBOURHOOD_WORK)
    if search.best or search.proven or sharing != "exact":
        return search.best
    return anneal(problem, options)


def _catalogue(
    problem: EmbeddingProblem, options: SpareOptions, sharing: Sharing
) -> BackupCatalogue | None:
    """List the backups over all possible parallels, or else over those that the request needs."""
    with suppress(NoCatalogueError):
        return BackupCatalogue(problem, possible_links(problem, options), options.k, sharing)
    if options.augment:
        with suppress(NoCatalogueError):
            return BackupCatalogue(problem, augmented(problem, options.k), options.k, sharing)
    return None


def _improved(relaxation: Relaxation, best: SpareDesign) -> SpareDesign:
    """Search one neighbourhood of the best design after another."""
    rng, idle = random.Random(1), 0
    while idle < _PATIENCE * len(best.hosts) and relaxation.work < _ALL_WORK:
        if deadline.expired():
            break
        search = Search(relaxation, _neighbourhood(relaxation, best, rng), best)
        search.run(_NEIGHBOURHOOD_WORK)
        best, idle = search.best or best, idle + 1 if search.best is best else 0
    return best


def _neighbourhood(relaxation: Relaxation, design: SpareDesign, rng: random.Random) -> Subproblem:
    """Free up to three adjacent nodes, their links and a few others. All backups are free."""
    ends, whole = relaxation.problem.ends, relaxation.whole()
    nodes = set(rng.sample(rng.choice(ends), rng.choice((0, 1, 1, 2, 2))))
    if len(nodes) == 2 and rng.random() < 0.5:
        nodes.update(rng.choice([pair for pair in ends if nodes.intersection(pair)]))
    others = rng.choices(range(len(ends)), k=2 if nodes else 6)
    barred, kept = list(whole.barred), list(whole.kept)
    for each, (link, rank) in enumerate(relaxation.catalogue.overlay_links):
        if (link, rank) in design.paths and nodes.isdisjoint(ends[link]) and link not in others:
            kept[each] = mask_of(design.paths[link, rank].links)
            barred[each] = (1 << len(relaxation.free)) - 1 ^ kept[each]
    hosts = tuple(UNPLACED if node in nodes else host for node, host in enumerate(design.hosts))
    return Subproblem(hosts, barred, kept)
