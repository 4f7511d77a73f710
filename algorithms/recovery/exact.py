"""The ``exact`` recovery: Opt-ReNoVatE, with its objectives solved in turn instead of weighted."""

import numpy as np

from ..optimisation.deadline import OutOfTimeError, check, limited_to, seconds_left
from ..optimisation.milp import Program, Variable, chosen
from ..units import UNITS
from . import fast
from .problem import UNPLACED, RecoveryProblem, Solution


def solve(problem: RecoveryProblem) -> Solution:
    """Recover the most worth, then the most links, and then at the least cost.

    It starts from the solution of ``fast``. If the time limit ends the search, or the building of
    the program, it returns the best solution so far.
    """
    with limited_to(seconds_left() / 2):
        best = fast.solve(problem)
    try:
        return _improve(problem, best)
    except OutOfTimeError:
        return best


def _improve(problem: RecoveryProblem, best: Solution) -> Solution:
    program, placed = Program(), []
    for node in problem.nodes:
        check()
        placed.append({host: program.binary() for host in node.hosts})
    _limit_hosts(program, problem, placed)
    saved = [program.binary() for _ in problem.links]
    flows = [_add_flow(program, problem, link, placed, saved[link]) for link in range(len(saved))]
    loaded = zip((link.demand for link in problem.links), flows, strict=True)
    cost = program.limit_loads(loaded, problem.free, problem.graph.costs)
    worths = [link.worth for link in problem.links]
    objectives = [
        [(z, -worth) for z, worth in zip(saved, worths, strict=True)],
        [(z, -1.0) for z in saved],
        cost,
    ]
    # It is quicker to prove that nothing is better than to find the known optimum again. A better
    # sum of whole numbers is better by at least 1.
    margins = 0.99 if all(worth == int(worth) for worth in worths) else 0.0, 0.99, 0.0
    for stage, objective in enumerate(objectives):
        # A stage needs no solving if every link is recovered already, or if its objective is the
        # same as that of the stage before.
        settled = (all(best.paths) and stage < 2) or (stage == 1 and set(worths) == {1.0})
        if not settled and any(factor for _, factor in objective):
            solved = program.minimise(objective, below=problem.score(best)[stage] - margins[stage])
            if solved.found:
                best = min(best, _read(problem, placed, saved, flows), key=problem.score)
            if not solved.proven:
                return best
        if stage < 2:
            program.at_most(objective, problem.score(best)[stage] + 1e-7)
    best.optimal = True
    return best


def _limit_hosts(
    program: Program, problem: RecoveryProblem, placed: list[dict[int, Variable]]
) -> None:
    """Add constraints (9) and (10), and keep the displaced nodes within each host's free CPU."""
    for choices in placed:
        program.at_most(((y, 1) for y in choices.values()), 1)
    for host in sorted({host for choices in placed for host in choices}):
        candidates = [
            (m, each[host]) for m, each in zip(problem.nodes, placed, strict=True) if host in each
        ]
        cpu = ((y, node.cpu / UNITS) for node, y in candidates)
        program.at_most(cpu, (problem.cpu[host] + 0.25) / UNITS)
        for network in dict.fromkeys(node.key[0] for node, _ in candidates):
            program.at_most(((y, 1) for node, y in candidates if node.key[0] == network), 1)


def _add_flow(
    program: Program,
    problem: RecoveryProblem,
    link: int,
    placed: list[dict[int, Variable]],
    saved: Variable,
) -> dict[int, Variable]:
    """Add a unit of flow that exists only if the link is ``saved``: rows (6), (7) and (11)."""
    graph, broken = problem.graph, problem.links[link]
    usable = np.flatnonzero(np.isfinite(problem.weights(problem.free, link))).tolist()
    flow = {2 * used + direction: program.binary() for used in usable for direction in (0, 1)}
    terminals = []
    for end in broken.ends:
        at = {end: saved} if end >= 0 else {host: program.binary() for host in placed[~end]}
        if end < 0:
            program.equal([(saved, -1), *((w, 1) for w in at.values())], 0)
            for host, w in at.items():
                program.at_most([(w, 1), (placed[~end][host], -1)], 0)
        terminals.append(at)
    for node in range(graph.size):
        leaving = [arc for arc in graph.leaving(node) if arc in flow]
        terms = [term for arc in leaving for term in ((flow[arc], 1), (flow[arc ^ 1], -1))]
        terms += [(at[node], 2 * side - 1) for side, at in enumerate(terminals) if node in at]
        program.equal(terms, 0)
    if broken.max_delay is not None:
        program.limit_delay(flow.items(), graph.delays, broken.max_delay)
    return flow


def _read(
    problem: RecoveryProblem,
    placed: list[dict[int, Variable]],
    saved: list[Variable],
    flows: list[dict[int, Variable]],
) -> Solution:
    """Return the solution that the program's variables describe."""
    solution = problem.empty_solution()
    solution.hosts = [next((h for h, y in each.items() if chosen(y)), UNPLACED) for each in placed]
    for link, flow in enumerate(flows):
        if chosen(saved[link]) and (ends := problem.ends(solution.hosts, link)):
            arcs = (arc for arc, x in flow.items() if chosen(x))
            path = problem.graph.decompose(arcs, *ends, 1)[0]
            if not problem.links[link].demand:  # Every path costs 0, so the program's may be long.
                path = problem.route(problem.weights(problem.free, link), link, ends) or path
            problem.set_path(solution, link, path)
    return solution
