"""What ReNoVatE is measured against: Dyn-Recovery, and embedding whole networks again."""

from functools import partial

import numpy as np

from ..embedding import heuristic
from ..embedding.candidate_hosts import hall_violation
from ..embedding.node_mapping import MAPPERS, in_two_stages
from ..embedding.problem import Problem
from ..plans.model import Embedding, Promise
from .batch import UNPLACED, RecoveryProblem, Solution
from .state import StateEdit


def dyn(batch: RecoveryProblem) -> Solution:
    """Take the links in order, on the fewest hops; a node goes where most bandwidth is left."""
    solution = batch.nothing()
    for link, broken in enumerate(batch.links):
        for mover in (mover for mover in broken.movers if batch.movers[mover].links[0] == link):
            hosts = (
                h for h in batch.movers[mover].hosts if batch.may_sit(solution.hosts, mover, h)
            )
            solution.hosts[mover] = max(hosts, key=partial(batch.room, solution), default=UNPLACED)
        if ends := batch.ends(solution.hosts, link):
            hops = np.where(np.isfinite(batch.weights(solution.free, link)), 1.0, np.inf)
            batch.lay(solution, link, batch.route(hops, link, ends))
        for mover in broken.movers:
            own = batch.movers[mover].links
            if own[-1] == link and not any(solution.trails[each] for each in own):
                solution.hosts[mover] = UNPLACED
    return solution


def blind(draft: StateEdit, network: str) -> None:
    """Embed a network anew on what is left. If that fails, it keeps what still works.

    One that a published node mapping embedded gets the same mapping again.
    """
    request, ledger, substrate = draft.requests[network], draft.ledger.copy(), draft.graph.substrate
    ledger.release(request)
    problem = Problem(ledger, request, Promise())
    problem.free = np.where(np.isfinite(draft.open), ledger.bandwidth_units(), 0)
    barred = {*draft.access, *(substrate.node_index[name] for name in draft.failure.nodes)}
    problem.hosts = [[host for host in hosts if host not in barred] for hosts in problem.hosts]
    if hall_violation(problem.hosts):
        return
    if mapper := MAPPERS.get(draft.solvers[network]):
        answer = in_two_stages(mapper, problem)
    else:
        answer = heuristic.solve(problem, 0)
    if isinstance(answer, Embedding):
        draft.assign(
            {(network, index): link.paths for index, link in enumerate(answer.links)},
            {(network, node): placement.primary for node, placement in answer.nodes.items()},
        )
