"""Pass all that is broken to the recovery solver that the settings name."""

from collections.abc import Callable
from typing import get_args

from ...topologies import InputError, Recovery
from ...topologies.errors import suggest
from ...topologies.model.scenario import RecoveryModel, RecoverySolver
from ..embedding.heuristic import warm_up
from ..optimisation.deadline import limited_to
from ..plans.model import LinkId
from ..plans.overlay_reroute import OverlayLinks
from ..spectrum import is_optical
from . import baselines, fast, paper
from .problem import RecoveryProblem, Solution, displaced_node
from .state import StateEdit


def solver_for(settings: Recovery) -> Callable[[RecoveryProblem], Solution]:
    """Return the solver, loaded and ready, or raise ``InputError``."""
    for kind, name, known in (
        ("solver", settings.solver, get_args(RecoverySolver)),
        ("model", settings.model, get_args(RecoveryModel)),
    ):
        if name not in known:
            raise InputError(f"recovery has no {kind} {name!r}{suggest(name, known)}")
    if settings.solver not in ("paper", "dyn"):
        fast.warm_up()
    if settings.solver == "exact":
        from . import exact

        return exact.solve
    if settings.solver == "blind":
        warm_up()
    return {"paper": paper.solve, "dyn": baselines.dyn}.get(settings.solver, fast.solve)


def solve_batch(edit: StateEdit, settings: Recovery) -> bool:
    """Recover the broken links as one batch, and return whether that is proven to be optimal.

    Links that the solver has not reached by the time limit stay lost.
    """
    # Lightpaths stay as they are, because no recovery solver can assign spectrum.
    broken = [key for key in edit.broken() if not is_optical(edit.links[key])]
    splitting, optimal = list[str](), True
    if settings.solver == "blind":
        splitting = baselines.idle_cut_subpaths(edit, broken)
        broken = [key for key in broken if key[0] not in splitting]
    if broken or splitting:
        solver_for(settings)  # Loading it does not count against the time limit.
        with limited_to(settings.time_limit):
            baselines.blind(edit, splitting)
            optimal = _recover_links(edit, broken, settings) if broken else True
    # Nodes without links do not count in the objective, so they take the CPU that is left.
    for network, node in edit.isolated_nodes:
        displaced = edit.hosts[network][node].primary in edit.failure.nodes
        if displaced and (hosts := displaced_node(edit, network, node).hosts):
            edit.assign({}, {(network, node): edit.graph.substrate.nodes[hosts[0]].name})
    return optimal


def _recover_links(edit: StateEdit, broken: list[LinkId], settings: Recovery) -> bool:
    """Release the paths of the ``broken`` links, and solve for new ones."""
    edit.assign(dict.fromkeys(broken, ()))
    # A backup that used one of those paths as an overlay link goes with it.
    for network in {key[0] for key in broken} & edit.overlay_networks.keys():
        keys = edit.overlay_networks[network]
        overlay = OverlayLinks([edit.links[key] for key in keys])
        kept = (
            tuple(path for path in edit.links[key].paths if not path.via or overlay.route_of(path))
            for key in keys
        )
        edit.assign(dict(zip(keys, kept, strict=True)), over_dead=True)
    if settings.solver == "blind":
        # A network on access switches cannot change its hosts, so it is restored link by link.
        whole = [key for key in broken if edit.ends(key)[0] not in edit.access_switches]
        baselines.blind(edit, dict.fromkeys(network for network, _ in whole))
        broken = [key for key in broken if key not in whole]
    problem = RecoveryProblem(edit, broken, settings)
    solution = solver_for(settings)(problem)
    problem.apply(solution)
    return solution.optimal
