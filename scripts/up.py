"""``survnet up``"""

from .common.console import tell
from .common.inputs import PlanOption, ScenarioArgument, SolverOption, load
from .run import RyuOption


def up(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    solver: SolverOption = None,
    ryu: RyuOption = None,
) -> None:
    """Emulate the networks, and give Mininet's prompt with fail, repair and status."""
    from .. import emulation

    scenario, plan = load(source, plan_file, solver)
    tell(f"starting {len(plan.substrate.nodes)} switches and the controller")
    emulation.up(scenario, plan, ryu=ryu)
