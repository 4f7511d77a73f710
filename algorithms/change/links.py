"""Route a changed network on pinned hosts, and keep as many of its running paths as possible."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...topologies import Failure
from ..embedding import heuristic
from ..embedding.solver_adapter import make_solver
from ..plans.editing import copy_orders, has_lightpaths, on_route_of, routes, with_links
from ..plans.model import Embedding, LinkEmbedding, Path, Placement, Rejection, substrate_links
from ..plans.overlay_reroute import reroutes_over_overlay
from ..plans.protection import primary_of, unprotected_groups, unprotected_links, unprotected_nodes
from ..scheme import Options
from .differences import same_routes
from .problem import ChangeProblem, Pins


def embed_pinned(problem: ChangeProblem, pins: Pins) -> Embedding | None:
    """Return an embedding with these nodes on these hosts, or None if none is found."""
    return _solve_changed_links(problem, pins) or _solve_all_links(problem, pins)


def add_second_copy(problem: ChangeProblem) -> Embedding | None:
    """Keep the running hosts and primaries as one copy, and embed a second that shares no node.

    A solver cannot be told which hosts belong to one copy, so the second is a plain embedding.
    """
    request, first = problem.request, list[Path]()
    for index, demand in enumerate(request.links):
        if index not in problem.running:
            return None
        path = primary_of(problem.running[index])
        first.append(Path("primary", path.nodes, path.links, demand.bandwidth))
    hosts = {node.name: problem.placements[node.name].primary for node in request.nodes}
    used = frozenset(hosts.values()).union(*(path.nodes for path in first))
    taken = Failure(nodes=used.intersection(problem.substrate.node_index))
    ledger = problem.ledger.without(problem.excluded | taken)
    second = make_solver(lambda plain, _: heuristic.solve(plain))(
        problem.substrate, ledger, request, Options()
    )
    if isinstance(second, Rejection):
        return None
    nodes = {name: Placement(host, second.nodes[name].primary) for name, host in hosts.items()}
    links = (
        LinkEmbedding(link.ends, (path, replace(primary_of(link), role="backup")))
        for path, link in zip(first, second.links, strict=True)
    )
    return problem.accept(Embedding(nodes, tuple(links)))


def keep_paths(problem: ChangeProblem, embedding: Embedding) -> Embedding:
    """Return an embedding on the same hosts that has as many of the running paths as possible."""
    found = [_put_back(problem, embedding)]
    # Links that reroute over each other need fewer parallels if they are solved together.
    is_overlay = any(map(reroutes_over_overlay, embedding.links))
    is_solved = len(problem.running) < len(embedding.links) or any(_moves(problem, found[0])[:2])
    if is_overlay and is_solved and problem.has_time():
        together = _solve_all_links(problem, embedding.nodes)
        found += [_put_back(problem, together)] if together else []
    cost = problem.solver.scheme.cost
    best = min(found, key=lambda each: (_moves(problem, each)[:2], cost(problem.substrate, each)))
    for index in problem.running:
        best = _solve_one_link(problem, best, index)
    return best


def _kept_links(problem: ChangeProblem, pins: Pins) -> dict[int, LinkEmbedding]:
    """Return running links that fit together on the pinned hosts. Those that grow come last."""

    def accept(links: Mapping[int, LinkEmbedding]) -> dict[int, LinkEmbedding] | None:
        found = problem.accept(Embedding(pins, tuple(links.values())), problem.part(links, pins))
        return None if found is None else dict(zip(links, found.links, strict=True))

    running = {
        index: problem.running[index]
        for index in sorted(problem.running, key=lambda index: max(problem.growth[index], 0))
        if problem.same_scheme and pins.keys() >= set(problem.running[index].ends)
    }
    if not running or (kept := accept(running)) is None:
        kept = {}
        for index, link in running.items():
            kept = accept(kept | {index: link}) or kept
    return kept


def _solve_changed_links(problem: ChangeProblem, pins: Pins) -> Embedding | None:
    """Keep the running links that fit, and solve only the others."""
    kept, every = _kept_links(problem, pins), range(len(problem.request.links))
    changed = [index for index in every if index not in kept]
    if not changed and len(pins) == len(problem.request.nodes):
        nodes = {node.name: pins[node.name] for node in problem.request.nodes}
        return problem.accept(Embedding(nodes, tuple(kept[index] for index in every)))
    if not kept:
        return None
    towards = [problem.running[index] for index in changed if index in problem.running]
    answer = problem.solve(pins, changed, beside=kept.values(), towards=towards)
    for part in copy_orders(answer, pins) if isinstance(answer, Embedding) else ():
        links = kept | dict(zip(changed, part.links, strict=True))
        if found := problem.accept(Embedding(part.nodes, tuple(links[index] for index in every))):
            return found
    return None


def _solve_all_links(problem: ChangeProblem, pins: Pins) -> Embedding | None:
    """Solve the whole network, biased towards its running paths and failing that without bias."""
    every = range(len(problem.request.links))
    answer = problem.solve(pins, every, towards=problem.running.values())
    if isinstance(answer, Rejection) and not answer.proven and problem.running:
        answer = problem.solve(pins, every)
    return None if isinstance(answer, Rejection) else with_old_primaries(problem, answer)


def with_old_primaries(problem: ChangeProblem, answer: Embedding) -> Embedding:
    """Return a solver's whole answer, with the copy on the running hosts as the primary one."""
    for embedding in copy_orders(answer, problem.placements):
        if problem.fits(problem.request, embedding):
            return embedding
    raise problem.solver.invalid_answer(problem.request, ["it takes what is not free"])


def _move(running: LinkEmbedding, link: LinkEmbedding) -> tuple[int, int, int]:
    """Rank how far a link has moved: by its primaries, then all its routes, then its amounts."""
    before, after = routes(running.paths, "primary"), routes(link.paths, "primary")
    return (
        bool(before - after) + bool(after - before),
        not same_routes(running, link),
        running != link,
    )


def _moves(problem: ChangeProblem, embedding: Embedding) -> tuple[int, ...]:
    """Return the sums of :func:`_move` over the running links."""
    each = (_move(link, embedding.links[index]) for index, link in problem.running.items())
    return tuple(map(sum, zip(*each, strict=True)))


def _put_back(problem: ChangeProblem, embedding: Embedding) -> Embedding:
    """Return links to their running routes, all at once or one by one, for as long as any can."""
    while True:
        for links in _replacements(problem, embedding):
            found = problem.accept(with_links(embedding, links))
            if found and _moves(problem, found) < _moves(problem, embedding):
                embedding = found
                break
        else:
            return embedding


def _replacements(
    problem: ChangeProblem, embedding: Embedding
) -> Iterator[dict[int, LinkEmbedding]]:
    """Yield sets of links that are nearer to the running ones than those of ``embedding``."""
    nearer = {}
    for index in sorted(problem.running, key=lambda index: max(problem.growth[index], 0)):
        running, link = problem.running[index], embedding.links[index]
        if running != link and _has_same_hosts(running, link):
            own = _nearer_links(problem, running, link)
            if own := [each for each in own if _move(running, each) < _move(running, link)]:
                nearer[index] = own
    for choice in (0, -1) if len(nearer) > 1 else ():
        yield {index: own[choice] for index, own in nearer.items()}
    yield from ({index: link} for index, own in nearer.items() for link in own)


def _nearer_links(
    problem: ChangeProblem, running: LinkEmbedding, link: LinkEmbedding
) -> list[LinkEmbedding]:
    """Return ways to embed a link on its running routes, the way that keeps most first.

    The running paths of another scheme might pass the check without being what this scheme makes.
    So they give only their routes, and the solver's ``link`` gives the roles and reservations.
    """
    if not problem.substrate.link_index.keys() >= substrate_links(running):
        return []
    found = [running] if problem.same_scheme else []
    if has_lightpaths(link):
        if has_lightpaths(running) and _cost(problem, running) <= _cost(problem, link):
            found.append(running)
        return found
    roles, old_roles = ([path.role for path in each.paths] for each in (link, running))
    if roles.count("primary") != 1 or roles[0] != "primary" or "detour" in roles:
        return found
    primary, *others = link.paths
    choices = []
    if roles == old_roles and not any(path.via for path in link.paths):
        choices.append(tuple(map(on_route_of, link.paths, running.paths)))
    for kept in (on_route_of(primary, path) for path in running.paths if path.role == "primary"):
        if others and not others[0].via:  # The solver's primary may do as the protection.
            choices.append((kept, on_route_of(others[0], primary), *others[1:]))
        choices.append((kept, *others))
    links = (LinkEmbedding(link.ends, paths) for paths in choices)
    return found + [each for each in links if _is_as_protected(problem, each, link)]


def _solve_one_link(problem: ChangeProblem, embedding: Embedding, index: int) -> Embedding:
    """Solve a link on its own if it has left its primaries, or may hold too much spectrum."""
    running, link = problem.running[index], embedding.links[index]
    if reroutes_over_overlay(link) or not _has_same_hosts(running, link):
        return embedding
    oversized = has_lightpaths(link) and index in problem.reduced and link == running
    others = embedding.links[:index] + embedding.links[index + 1 :]
    for avoiding in _restrictions(problem, running)[: 1 if oversized else None]:
        if not (problem.has_time() and (oversized or _move(running, link)[0])):
            break
        answer = problem.solve(
            embedding.nodes, [index], beside=others, towards=[running], avoiding=avoiding
        )
        for part in copy_orders(answer, embedding.nodes) if isinstance(answer, Embedding) else ():
            (new,) = part.links
            if oversized:
                is_better = _cost(problem, new) < _cost(problem, link)
            else:
                is_better = _move(running, new) < _move(running, link)
            # A solver that is kept off some links may protect less than its scheme would.
            is_better &= not avoiding or _is_as_protected(problem, new, link)
            if is_better and (found := problem.accept(with_links(embedding, {index: new}))):
                embedding, link = found, new
                break
    return embedding


def _restrictions(problem: ChangeProblem, running: LinkEmbedding) -> list[frozenset[str]]:
    """Return sets of substrate links without which a solver is likely to keep a link's primaries.

    They are all links but the running ones, none, and the links that branch off the primaries.
    """
    primaries = [path for path in running.paths if path.role == "primary"]
    transit = {node for path in primaries for node in path.nodes[1:-1]}
    branches = frozenset(k.name for k in problem.substrate.links if transit.intersection(k.ends))
    return [
        frozenset(problem.substrate.link_index).difference(*routes(running.paths)),
        frozenset(),
        branches.difference(*routes(primaries)),
    ]


def _has_same_hosts(one: LinkEmbedding, other: LinkEmbedding) -> bool:
    first, second = (
        {(path.nodes[0], path.nodes[-1]) for path in link.paths if path.role != "detour"}
        for link in (one, other)
    )
    return not first.isdisjoint(second)


def _is_as_protected(problem: ChangeProblem, link: LinkEmbedding, other: LinkEmbedding) -> bool:
    """Return whether ``link`` leaves no more unprotected than ``other``, whatever is promised."""
    if all(path.role == "primary" for path in other.paths):
        return True
    if problem.promise.links and not problem.promise.best_effort:
        return True  # The check decides.

    def exposure(each: LinkEmbedding) -> tuple[int, int, int]:
        pooled = sum(path.pooled for path in each.paths)
        nodes = unprotected_nodes(each) if problem.promise.transit_nodes else ()
        groups = unprotected_groups(problem.substrate, each) if problem.promise.risk_groups else ()
        return len(unprotected_links(each)) - pooled, len(nodes), len(groups)

    return all(one <= two for one, two in zip(exposure(link), exposure(other), strict=True))


def _cost(problem: ChangeProblem, link: LinkEmbedding) -> float:
    return problem.solver.scheme.cost(problem.substrate, Embedding({}, (link,)))
