"""The scheme ``squeeze``: lightpaths that keep ``bsr`` percent of a link when one fibre fails."""

from collections.abc import Callable

from ....topologies import Request, Substrate
from ...embedding.candidate_hosts import allowed_hosts, hosting_fault
from ...embedding.heuristic import warm_up
from ...embedding.infeasibility import cut_fault
from ...embedding.problem import Problem
from ...plans.model import Embedding, Promise, Rejection
from ...resources.ledger import Ledger
from ...scheme import Scheme, Solver
from ...spectrum import slot_cost
from . import exact, fast, paper
from .options import SqueezeOptions
from .slice import Lightpaths, Slice, placements


def _solver(solve: Callable[[Slice], Lightpaths | Rejection]) -> Solver:
    def run(
        substrate: Substrate, ledger: Ledger, request: Request, options: SqueezeOptions
    ) -> Embedding | Rejection:
        allowed = allowed_hosts(ledger, request)
        if fault := hosting_fault(ledger, request, allowed):
            return fault
        # The thesis takes the hosts as given. Where they are not, nothing is proven.
        pinned, reason = all(len(hosts) == 1 for hosts in allowed), ""
        if fault := cut_fault(Problem(ledger, request, Promise()), 2 if options.bsr else 1):
            return fault
        for hosts in placements(ledger, request, options):
            wanted = Slice(ledger, request, options, hosts)
            answer = wanted.fault() or solve(wanted)
            if isinstance(answer, Lightpaths):
                return wanted.embedding(answer, pinned)
            if pinned:
                return answer
            names = ", ".join(substrate.nodes[host].name for host in hosts)
            reason = reason or f"on the hosts tried ({names}), {answer.reason}"
        return Rejection(reason)

    vars(run)["warm_up"] = warm_up
    return run


def _promise(options: SqueezeOptions) -> Promise:
    return Promise(links=int(options.bsr > 0), bandwidth=options.bsr / 100, optics=options.optics())


SQUEEZE = Scheme(
    "squeeze",
    {"fast": _solver(fast.solve), "exact": _solver(exact.solve), "paper": _solver(paper.solve)},
    options=SqueezeOptions,
    promise=_promise,
    cost=slot_cost,  # objective (5.1), in slots of 12.5 GHz whatever the grid
)
