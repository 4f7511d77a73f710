"""Integer programs through PuLP on HiGHS. The differences between PuLP 3 and 4 stay in here."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp
from numpy.typing import NDArray

from ..units import Units

_log = logging.getLogger(__name__)

Variable = Any
ArcVariables = dict[int, Variable]
"""A binary variable for each arc that a path may take."""
Terms = Iterable[tuple[Variable, float]]


@dataclass(frozen=True)
class SolveResult:
    """How a solve ended. ``proven`` means optimal if ``found``, and infeasible if not.

    ``value`` is the objective of the solution, and ``bound`` is a lower bound on the optimum.
    """

    found: bool
    proven: bool
    bound: float
    value: float = 0.0


class Program:
    """A mixed-integer minimisation, to which variables and constraints are added."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("survnet", pulp.LpMinimize)
        self._count = 0
        self._contradiction = False

    def binary(self) -> Variable:
        """Add a variable that is 0 or 1."""
        self._count += 1
        return self._problem.add_variable(f"x{self._count}", 0, 1, pulp.LpInteger)

    def real(self, most: float | None = None) -> Variable:
        """Add a variable from 0 to ``most``."""
        self._count += 1
        return self._problem.add_variable(f"x{self._count}", 0, most, pulp.LpContinuous)

    def at_most(self, terms: Terms, limit: float) -> None:
        """Require that the weighted sum of ``terms`` is at most ``limit``."""
        if terms := list(terms):
            self._problem += _expression(terms) <= limit
        elif limit < 0:
            self._contradiction = True

    def equal(self, terms: Terms, value: float) -> None:
        """Require that the weighted sum of ``terms`` is ``value``."""
        if terms := list(terms):
            self._problem += _expression(terms) == value
        elif value != 0:
            self._contradiction = True

    def limit_loads(
        self, flows: Iterable[tuple[int, dict[int, Variable]]], free: Units, costs: Sequence[float]
    ) -> list[tuple[Variable, float]]:
        """Keep the load on every link within ``free``, and return the terms of the flows' cost.

        Each flow is a demand and its arc variables. Both directions of a link count towards its
        load. Demands and ``free`` are in ledger units, so that what fits here fits the ledger.
        """
        loads: dict[int, list[tuple[Variable, float]]] = {}
        for demand, flow in flows:
            for arc, variable in flow.items():
                loads.setdefault(arc // 2, []).append((variable, demand / 1e6))
        for used, terms in loads.items():
            self.at_most(terms, (free[used] + 0.25) / 1e6)
        return [(x, load * costs[used]) for used, terms in loads.items() for x, load in terms]

    def limit_delay(
        self, arcs: Iterable[tuple[int, Variable]], delays: NDArray[np.float64], most: float
    ) -> None:
        """Keep the total delay of the chosen ``arcs`` within ``most`` seconds.

        The row is in milliseconds, since a link's delay in seconds is near the solver's tolerance.
        """
        self.at_most(((x, delays[arc // 2] * 1e3) for arc, x in arcs), most * 1e3 + 1e-7)

    def minimise(self, terms: Terms, time_limit: float, below: float = math.inf) -> SolveResult:
        """Solve to optimality, or for ``time_limit`` seconds. It may be called again.

        It looks only for solutions that cost less than ``below``, since it is quicker to prove that
        there are none than to find a known optimum again.
        """
        if self._contradiction:
            return SolveResult(found=False, proven=True, bound=0.0)
        self._problem.setObjective(_expression(list(terms)))
        options = {"mip_feasibility_tolerance": 1e-9, "objective_bound": below}
        self._problem.solve(
            pulp.HiGHS(msg=False, timeLimit=time_limit, gapRel=0, gapAbs=0, **options)
        )
        # PuLP's own status calls a time limit optimal, and differs between versions.
        model, status = self._problem.solverModel, highspy.HighsModelStatus
        ending, info = model.getModelStatus(), model.getInfo()
        _log.debug(
            "integer program of %d variables: %s", self._count, model.modelStatusToString(ending)
        )
        if ending in (status.kInfeasible, status.kUnboundedOrInfeasible):
            return SolveResult(found=False, proven=True, bound=0.0)
        found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        proven = found and ending == status.kOptimal
        if found and info.objective_function_value > below:
            return SolveResult(found=False, proven=proven, bound=info.mip_dual_bound)
        return SolveResult(found, proven, info.mip_dual_bound, info.objective_function_value)


def _expression(terms: list[tuple[Variable, float]]) -> Any:
    return pulp.lpSum(variable * float(factor) for variable, factor in terms)


def chosen(variable: Variable) -> bool:
    """Return whether a binary variable is 1 in the solution."""
    return bool((variable.varValue or 0.0) > 0.5)
