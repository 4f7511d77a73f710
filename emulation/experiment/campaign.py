"""Play the trials of a campaign on the testbed."""

import logging

from ...topologies import Failure
from ...topologies.model.events import Fail, Repair
from ...topologies.model.experiment import Campaign
from ..results.records import Trial
from ..testbed.job import Job
from ..testbed.parts import Testbed
from .event_run import run_event
from .reliability import required_resolution_ms, was_disturbed

_log = logging.getLogger(__name__)


def play_campaign(testbed: Testbed, campaign: Campaign, job: Job) -> None:
    """Play and report each trial that is not yet done. Each begins as planned, with all up."""
    total = len(job.trials) * campaign.repeats
    _log.info("playing %d of the campaign's %d trials", total - job.done, total)
    if testbed.state.current.failure:
        run_event(testbed, [Repair(testbed.clock.run_time())])
    for index in range(job.done, total):
        repeat, position = divmod(index, len(job.trials))
        if not testbed.state.as_planned:
            _return_to_plan(testbed)
        testbed.send(_play_trial(testbed, campaign, job.trials[position], index + 1, repeat + 1))
        testbed.send(testbed.connectivity.noise.report())


def _return_to_plan(testbed: Testbed) -> None:
    """Undo what recovery has moved. The probes that this loses are not counted anywhere."""
    testbed.connectivity.record_noise()
    testbed.state.return_to_plan()
    testbed.shaper.follow(testbed.controller.plan)
    testbed.connectivity.require_all("the plan is back")
    testbed.connectivity.discard_probes()


def _play_trial(
    testbed: Testbed, campaign: Campaign, target: Failure, number: int, repeat: int
) -> Trial:
    bfd, clock = testbed.bfd, testbed.clock
    earlier_alarms = bfd.false_alarms if bfd else 0
    step = Fail(round(clock.run_time(), 4), target, manner=campaign.manner)
    failure = run_event(testbed, [step], focus=True)
    repair = run_event(testbed, [Repair(clock.run_time())])
    false_alarm = bfd is not None and bfd.false_alarms > earlier_alarms
    links = tuple(link for link in failure.links if link.noteworthy)
    return Trial(
        at=failure.at,
        happened_at=failure.happened_at,
        action=failure.action,
        target=failure.target,
        down=failure.down,
        controller=failure.controller,
        links=links,
        manner=failure.manner,
        crossing_packets=failure.crossing_packets,
        cpu_busy=failure.cpu_busy,
        cpu_stolen=failure.cpu_stolen,
        late_frames=failure.late_frames,
        injection_lag_ms=failure.injection_lag_ms,
        number=number,
        repeat=repeat,
        unaffected=len(failure.links) - len(links),
        repair=tuple(link for link in repair.links if link.noteworthy),
        reliable=not (false_alarm or was_disturbed(failure, required_resolution_ms(testbed))),
    )
