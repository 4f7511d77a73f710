"""Run an experiment, or give a prompt, from outside the sandbox."""

import contextlib
import os
import signal
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from ..algorithms import Plan, check_plan, embed
from ..algorithms.recovery.solvers import solver_for
from ..controller import compile_plan
from ..topologies import Scenario
from ..topologies.document import check_writable, write_json
from .errors import EmulationError, PlanError
from .results import Remark, Results, with_report
from .sandbox import Job, Sandbox

_STOP_SECONDS = 3.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. ``results`` holds what had been measured."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results = results


def run(
    scenario: Scenario,
    plan: Plan | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
    progress: Callable[[Results], None] | None = None,
) -> Results:
    """Emulate ``plan``, or else the scenario's own embedding, and play the scenario's events.

    Whenever there is news, ``folder/results.json`` is written anew and ``progress`` is called with
    the results so far; the experiment waits for both. A breakdown after the network has come up
    ends the run early, and stands in the results' ``errors``.

    Raises:
        InputError: the plan is malformed, or the folder cannot be written.
        PlanError: the plan breaks its constraints.
        MachineError: this machine cannot emulate.
        EmulationError: the network did not come up.
        Interrupted: on Ctrl-C.
    """
    job = _job(scenario, plan, interactive=False)
    file = None if folder is None else Path(folder) / "results.json"
    if file is not None:
        check_writable(file)
    results = Results(plan=job.plan, started=datetime.now(UTC).isoformat(timespec="seconds"))

    def save() -> None:
        # An earlier run's file stays until this one has something to put in its place.
        if file is not None and results.ready_seconds is not None:
            write_json(file, results.to_json())

    def follow(patience: float | None) -> None:
        nonlocal results
        for report in sandbox.reports(patience):
            results = with_report(results, report)
            save()
            if progress is not None:
                progress(results)

    with Sandbox(job) as sandbox:
        try:
            sandbox.begin()
            follow(None)
            results = replace(results, complete=True)
        except EmulationError as error:
            if results.ready_seconds is None:
                raise
            results = with_report(results, Remark(str(error), error=True))
        except KeyboardInterrupt:
            if results.ready_seconds is not None:
                sandbox.stop()
                with contextlib.suppress(EmulationError, KeyboardInterrupt):
                    follow(_STOP_SECONDS)
            raise Interrupted(results) from None
        finally:
            save()
    return results


def up(scenario: Scenario, plan: Plan | None = None) -> None:
    """Emulate the network, and give Mininet's prompt on this terminal until the user leaves it.

    Call it from the main thread. It raises what :func:`run` does.
    """
    job = _job(scenario, plan, interactive=True)
    with Sandbox(job) as sandbox:
        # Ctrl-C reaches the prompt too, where it ends a command and not the network.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            sandbox.begin()
            for _ in sandbox.reports():
                pass
        finally:
            signal.signal(signal.SIGINT, previous)


def _job(scenario: Scenario, plan: Plan | None, *, interactive: bool) -> Job:
    plan = embed(scenario) if plan is None else plan
    if violations := check_plan(plan):
        raise PlanError(f"the plan is not valid: {'; '.join(map(str, violations))}")
    if scenario.recovery is not None:
        solver_for(scenario.recovery)
    compile_plan(plan)  # refuses here, with a plain message, what the controller would die of
    return Job(scenario, plan, interactive)
