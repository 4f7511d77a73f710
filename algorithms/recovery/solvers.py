"""Hand all that is broken to the recovery solver that the settings name."""

from collections.abc import Callable
from typing import get_args

from ...topologies import InputError, Recovery
from ...topologies.errors import suggest
from ...topologies.model.scenario import RecoveryModel, RecoverySolver
from ..embedding.heuristic import warm_up
from ..plans.model import LinkId
from ..plans.overlay_reroute import OverlayLinks
from ..spectrum import is_optical
from . import baselines, fast, paper
from .batch import RecoveryProblem, Solution, mover_of
from .state import StateEdit


def solver_for(settings: Recovery) -> Callable[[RecoveryProblem], Solution]:
    """Return the solver, loaded and ready, or raise ``InputError``."""
    for kind, name, known in (
        ("solver", settings.solver, get_args(RecoverySolver)),
        ("model", settings.model, get_args(RecoveryModel)),
    ):
        if name not in known:
            raise InputError(f"recovery has no {kind} {name!r}{suggest(name, known)}")
    if settings.solver == "exact":
        from . import exact

        return exact.solve
    if settings.solver == "blind":
        warm_up()
    return {"paper": paper.solve, "dyn": baselines.dyn}.get(settings.solver, fast.solve)


def solve_batch(draft: StateEdit, settings: Recovery) -> bool:
    """Recover the broken links as one batch, and return whether that is proven to be optimal."""
    # Lightpaths hold spectrum, which no recovery solver knows of.
    broken = [key for key in draft.broken() if not is_optical(draft.links[key])]
    optimal = _mend_links(draft, broken, settings) if broken else True
    # Nodes without links count for nothing in the objective, and take what CPU is left.
    for network, node in draft.loners:
        stranded = draft.hosts[network][node].primary in draft.failure.nodes
        if stranded and (hosts := mover_of(draft, network, node).hosts):
            draft.assign({}, {(network, node): draft.graph.substrate.nodes[hosts[0]].name})
    return optimal


def _mend_links(draft: StateEdit, broken: list[LinkId], settings: Recovery) -> bool:
    draft.assign(dict.fromkeys(broken, ()))
    for keys in (draft.riding[name] for name in {key[0] for key in broken} & draft.riding.keys()):
        lanes = OverlayLinks([draft.links[key] for key in keys])
        kept = (
            tuple(path for path in draft.links[key].paths if not path.via or lanes.under(path))
            for key in keys
        )
        draft.assign(dict(zip(keys, kept, strict=True)), over_dead=True)
    if settings.solver == "blind":
        # A network on access switches cannot change its hosts, so it is mended link by link.
        whole = [key for key in broken if draft.ends(key)[0] not in draft.access]
        for network in dict.fromkeys(network for network, _ in whole):
            baselines.blind(draft, network)
        broken = [key for key in broken if key not in whole]
    batch = RecoveryProblem(draft, broken, settings)
    solution = solver_for(settings)(batch)
    batch.apply(solution)
    return solution.optimal
