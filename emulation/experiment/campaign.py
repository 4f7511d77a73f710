"""Play the trials of a campaign on the testbed."""

from dataclasses import replace

from ...topologies.model.events import Fail, Repair
from ...topologies.model.experiment import Campaign
from ..measurement.noise import doubts
from ..results.records import Trial
from ..sandbox.outside import Job
from .event_run import observe
from .testbed import Testbed

_STALL_MS = 10.0  # of the prober next to a loss: the outage is no more exact than that


def play_campaign(testbed: Testbed, campaign: Campaign, job: Job) -> None:
    """Report each trial that is not yet done. Each begins on the plan, with nothing down."""
    if testbed.condition.failure:
        observe(testbed, [Repair(testbed.now)])
    for index in range(job.done, len(job.trials) * campaign.repeats):
        repeat, position = divmod(index, len(job.trials))
        testbed.reset()
        alarms = testbed.false_alarms
        step = Fail(round(testbed.now, 4), job.trials[position], manner=campaign.manner)
        failed = observe(testbed, [step], focus=True)
        stall = max(
            (k.sender_stall_ms for k in failed.links if k.outcome != "unaffected"), default=0
        )
        calm = not any(doubts(0, failed.cpu_busy, failed.cpu_stolen)) and stall <= _STALL_MS
        repaired = observe(testbed, [Repair(testbed.now)])
        links = tuple(link for link in failed.links if link.noteworthy)
        trial = Trial(
            **vars(replace(failed, links=links)),
            number=index + 1,
            repeat=repeat + 1,
            unaffected=len(failed.links) - len(links),
            repair=tuple(link for link in repaired.links if link.noteworthy),
            reliable=calm and testbed.false_alarms == alarms,
        )
        testbed.report(trial)
        testbed.report(testbed.noise.report())
