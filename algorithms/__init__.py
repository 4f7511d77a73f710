"""Plans, the ledger, the schemes that embed networks, recovery, and the simulator."""

from .engine import SolverError, embed
from .plan_file.json_file import load_plan, plan_to_json, save_plan
from .plans.model import (
    Embedding,
    LinkEmbedding,
    NetworkPlan,
    Path,
    Placement,
    Plan,
    Promise,
    Rejection,
)
from .recovery import Restoration, recover
from .registry import register_scheme, scheme_names
from .resources.ledger import CapacityError, Ledger
from .scheme import Options, Scheme
from .simulation import Metrics, simulate
from .validation.constraints import Violation, check_plan

__all__ = [
    "CapacityError",
    "Embedding",
    "Ledger",
    "LinkEmbedding",
    "Metrics",
    "NetworkPlan",
    "Options",
    "Path",
    "Placement",
    "Plan",
    "Promise",
    "Rejection",
    "Restoration",
    "Scheme",
    "SolverError",
    "Violation",
    "check_plan",
    "embed",
    "load_plan",
    "plan_to_json",
    "recover",
    "register_scheme",
    "save_plan",
    "scheme_names",
    "simulate",
]
