"""Give the simulator its restoration times from the outage model."""

from dataclasses import replace

from ...algorithms.plans.delays import control_delays
from ...algorithms.plans.model import LinkId
from ...algorithms.simulation.network_state import Restoration, RestorationModel
from ...topologies import Recovery, Scenario, Timing
from .outage_model import Cut, OutageModel
from .outcome import RecoveryContext


def restoration_model(scenario: Scenario) -> RestorationModel:
    """Return the model that a simulation with ``restoration_time: timing`` needs.

    A link that the controller restores is out for the time that :func:`verify` would predict after
    loss of carrier. Bandwidth that comes back to a link that was never cut off waits for the
    detection time and the hold-off.

    Parameters
    ----------
    scenario : Scenario
        The scenario to be simulated. Without ``experiment.timing``, the defaults of
        :class:`~survnet.topologies.Timing` apply.

    Returns
    -------
    callable
        The ``restoration_model`` for :func:`survnet.algorithms.simulate`.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from survnet.algorithms import simulate
    >>> from survnet.controller import restoration_model
    >>> from survnet.topologies import Exponential, Failures, Simulation, load_scenario
    >>> ring = load_scenario("example:ring")
    >>> simulation = Simulation(
    ...     requests=ring.networks,
    ...     arrival_rate=1,
    ...     lifetime=Exponential(2),
    ...     arrivals=50,
    ...     link_failures=Failures(rate=0.5, repair=Exponential(0.1)),
    ...     restoration_time="timing",
    ... )
    >>> scenario = replace(ring, simulation=simulation)
    >>> simulate(scenario, restoration_model=restoration_model(scenario)).restored_links > 0
    True
    """
    timing = scenario.experiment.timing or Timing()
    timing = replace(timing, controller=control_delays(scenario.substrate, timing.controller)[0])
    reoptimised = timing.detection + (scenario.recovery or Recovery()).hold_off

    def seconds(restoration: Restoration) -> dict[LinkId, float]:
        state, planned, before, after, links = restoration
        times = dict.fromkeys(links, reoptimised)
        if failing := after - before:
            context = RecoveryContext(planned, scenario.recovery)
            model = OutageModel(state.plan, context, timing, None, ledger=state.ledger)
            for key, outage in model.predict(Cut(before, failing)).items():
                if key in times and outage.computing is not None:
                    times[key] = outage.seconds
        return times

    return seconds
