"""``survnet up``"""

from .common.console import print_stderr
from .common.inputs import (
    PlanOption,
    RyuOption,
    ScenarioArgument,
    SolverOption,
    load_scenario_and_plan,
)


def up(
    source: ScenarioArgument,
    plan_file: PlanOption = None,
    solver: SolverOption = None,
    ryu: RyuOption = None,
) -> None:
    """Emulate the networks, and open a Mininet prompt at which you can fail links and nodes."""
    from .. import emulation

    scenario, plan = load_scenario_and_plan(source, plan_file, solver)
    print_stderr(f"starting {len(plan.substrate.nodes)} switches and the controller")
    emulation.up(scenario, plan, ryu=ryu)
