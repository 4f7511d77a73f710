"""The first process of the sandbox. When it exits, the kernel clears away all the rest."""

import os
import resource
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from typing import NoReturn

from ..errors import EmulationError
from ..results.run import SandboxMessage
from .outside import NO_JIT, STOP, Job


class _Lifeline:
    """The line to the process outside, without which this one does not live on."""

    def __init__(self, line: Connection) -> None:
        self._line = line
        self._answers = threading.Semaphore(0)
        self.stopped = threading.Event()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> NoReturn:
        try:
            while True:
                if self._line.recv_bytes() == STOP:
                    self.stopped.set()
                self._answers.release()
        finally:
            os._exit(1)

    def report(self, report: SandboxMessage) -> None:
        """Send a report, and wait until it has been dealt with."""
        self._line.send(report)
        if not self.stopped.is_set():
            self._answers.acquire()


def _work(job: Job, lifeline: _Lifeline) -> None:
    from ..experiment.testbed import StoppedError, Testbed

    del os.environ[NO_JIT]
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65536), most))
    try:
        testbed = Testbed(job, lifeline.report, lifeline.stopped)
        if job.interactive:
            from ..experiment.cli import Prompt

            signal.signal(signal.SIGINT, signal.default_int_handler)
            Prompt(testbed)
        else:
            from ..experiment.player import play

            play(testbed, job)
    except StoppedError:
        pass


def main(descriptor: int) -> NoReturn:
    """Do the job that comes over ``descriptor``."""
    try:
        os.set_inheritable(descriptor, False)
        line = Connection(descriptor)
        job = line.recv()
        try:
            _work(job, _Lifeline(line))
            line.send(None)
        except EmulationError as error:
            line.send(error)
        except KeyboardInterrupt:
            line.send(None)
        except Exception:
            line.send(EmulationError(f"the emulation crashed:\n{traceback.format_exc()}"))
        sys.stdout.flush()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
