"""Opt-ReNoVatE, with its objectives solved one after another instead of weighted."""

import time

import numpy as np

from ..optimisation.milp import Program, Variable, chosen
from . import fast
from .batch import UNPLACED, RecoveryProblem, Solution


def solve(batch: RecoveryProblem) -> Solution:
    """Recover the most worth, then the most links, at the least cost; or the best in the time."""
    deadline = time.monotonic() + batch.settings.time_limit
    best, program = fast.solve(batch), Program()
    sits = [{host: program.binary() for host in mover.hosts} for mover in batch.movers]
    _limit_hosts(program, batch, sits)
    saved = [program.binary() for _ in batch.links]
    flows = [_add_flow(program, batch, link, sits, saved[link]) for link in range(len(saved))]
    loaded = zip((link.demand for link in batch.links), flows, strict=True)
    cost = program.limit_loads(loaded, batch.free, batch.graph.costs)
    worths = [link.worth for link in batch.links]
    objectives = [
        [(z, -worth) for z, worth in zip(saved, worths, strict=True)],
        [(z, -1.0) for z in saved],
        cost,
    ]
    for stage, objective in enumerate(objectives):
        # A stage is settled if nothing is left to gain, or if the one before said the same.
        settled = (all(best.trails) and stage < 2) or (stage == 1 and set(worths) == {1.0})
        if not settled and any(factor for _, factor in objective):
            solved = program.minimise(objective, max(deadline - time.monotonic(), 0.001))
            if solved.found:
                best = min(best, _read(batch, sits, saved, flows), key=batch.score)
            if not (solved.found and solved.proven):
                return best
        if stage < 2:
            program.at_most(objective, batch.score(best)[stage] + 1e-7)
    best.optimal = True
    return best


def _limit_hosts(program: Program, batch: RecoveryProblem, sits: list[dict[int, Variable]]) -> None:
    """Rows (9) and (10), and the hosts' CPU."""
    for choices in sits:
        program.at_most(((y, 1) for y in choices.values()), 1)
    for host in sorted({host for choices in sits for host in choices}):
        guests = [
            (m, each[host]) for m, each in zip(batch.movers, sits, strict=True) if host in each
        ]
        program.at_most(((y, m.cpu / 1e6) for m, y in guests), (batch.spare_cpu(host) + 0.25) / 1e6)
        for network in dict.fromkeys(mover.key[0] for mover, _ in guests):
            program.at_most(((y, 1) for mover, y in guests if mover.key[0] == network), 1)


def _add_flow(
    program: Program,
    batch: RecoveryProblem,
    link: int,
    sits: list[dict[int, Variable]],
    saved: Variable,
) -> dict[int, Variable]:
    """Add a unit of flow that exists just if the link is ``saved``: rows (6), (7) and (11)."""
    graph, broken = batch.graph, batch.links[link]
    usable = np.flatnonzero(np.isfinite(batch.weights(batch.free, link))).tolist()
    flow = {2 * used + way: program.binary() for used in usable for way in (0, 1)}
    terminals = []
    for end in broken.ends:
        at = {end: saved} if end >= 0 else {host: program.binary() for host in sits[~end]}
        if end < 0:
            program.equal([(saved, -1), *((w, 1) for w in at.values())], 0)
            for host, w in at.items():
                program.at_most([(w, 1), (sits[~end][host], -1)], 0)
        terminals.append(at)
    for node in range(graph.size):
        arcs = graph.leaving(node)
        terms = [(flow[a ^ way], 1 - 2 * way) for a in arcs if a in flow for way in (0, 1)]
        terms += [(at[node], 2 * side - 1) for side, at in enumerate(terminals) if node in at]
        program.equal(terms, 0)
    if broken.max_delay is not None:
        milliseconds = ((x, graph.delays[arc // 2] * 1e3) for arc, x in flow.items())
        program.at_most(milliseconds, broken.max_delay * 1e3 + 1e-7)
    return flow


def _read(
    batch: RecoveryProblem,
    sits: list[dict[int, Variable]],
    saved: list[Variable],
    flows: list[dict[int, Variable]],
) -> Solution:
    solution = batch.nothing()
    solution.hosts = [next((h for h, y in each.items() if chosen(y)), UNPLACED) for each in sits]
    for link, flow in enumerate(flows):
        if chosen(saved[link]) and (ends := batch.ends(solution.hosts, link)):
            arcs = (arc for arc, x in flow.items() if chosen(x))
            batch.lay(solution, link, batch.graph.decompose(arcs, *ends, 1)[0])
    return solution
