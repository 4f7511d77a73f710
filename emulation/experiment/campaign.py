"""Play the trials of a campaign on the testbed."""

import logging

from ...topologies import Failure
from ...topologies.model.events import Fail, Repair
from ...topologies.model.experiment import Campaign
from ..measurement.noise import overload_warnings
from ..results.records import EventResult, Trial
from ..testbed.job import Job
from ..testbed.parts import Testbed
from .event_run import run_event

_log = logging.getLogger(__name__)
_STALL_MS = 10.0  # a longer stall of the prober next to a loss makes the outage too uncertain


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
        number=number,
        repeat=repeat,
        unaffected=len(failure.links) - len(links),
        repair=tuple(link for link in repair.links if link.noteworthy),
        reliable=not (false_alarm or _was_disturbed(failure)),
    )


def _was_disturbed(event: EventResult) -> bool:
    """Return whether the machine was overloaded during ``event``, or the prober stalled."""
    stalls = (link.sender_stall_ms for link in event.links if link.outcome != "unaffected")
    overloaded = any(overload_warnings(0, event.cpu_busy, event.cpu_stolen))
    return overloaded or max(stalls, default=0) > _STALL_MS
