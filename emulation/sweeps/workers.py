"""Execute jobs, either in processes on this machine or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

from ...controller import logs
from ...topologies import InputError
from ..errors import MachineError
from .jobs import JobResult, execute

# A job and its result are each paired with a key that the caller chooses.
Jobs = Iterator[tuple[str, bytes]]
JobResults = Generator[tuple[str, JobResult], None, None]
_CONNECT_SECONDS = 10
_log = logging.getLogger(__name__)


def _initialise_worker(parent: int) -> None:
    """Prepare a worker process on this machine.

    It logs at its parent's level, leaves Ctrl-C and standard output to the parent, and exits when
    the parent does.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)
    os.dup2(2, 1)
    logs.configure()
    threading.Thread(target=watch, daemon=True).start()


def run_locally(jobs: Jobs, processes: int) -> JobResults:
    """Execute the jobs in up to ``processes`` local processes, and yield the results as they come.

    A process that dies breaks its whole pool. Each process therefore has a pool of its own, so that
    a crash costs only one run.
    """
    from loky import ProcessPoolExecutor

    def new_pool() -> Any:
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        return ProcessPoolExecutor(
            1, initializer=_initialise_worker, initargs=(os.getpid(),), env=one_thread
        )

    pools: list[Any] = []
    idle: list[Any] = []
    busy: dict[Future[JobResult], tuple[str, Any]] = {}
    try:
        while True:
            for key, job in islice(jobs, processes - len(busy)):
                if not idle:
                    pools.append(new_pool())
                pool = idle.pop() if idle else pools[-1]
                busy[pool.submit(execute, job)] = key, pool
            if not busy:
                return
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                key, pool = busy.pop(future)
                if future.exception() is None:
                    idle.append(pool)
                    yield key, future.result()
                else:
                    yield key, JobResult({}, error="its process died, perhaps for want of memory")
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=any(pool is own for _, own in busy.values()))


def run_on_cluster(jobs: Jobs, address: str) -> JobResults:
    """Execute the jobs on a Dask cluster, and yield the results as they come."""
    try:
        import distributed
    except ImportError:
        raise MachineError("--scheduler needs Dask: pip install 'survnet[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not a scheduler's address: {error}") from None
    except OSError:
        raise MachineError(f"no Dask scheduler answers at {address}") from None
    with client:
        _log.info("connected to the Dask scheduler at %s", address)
        busy: dict[Any, str] = {}
        ready = distributed.as_completed(loop=client.loop)
        while True:
            # Enough to keep every worker busy, without packing the whole sweep at once.
            window = max(2 * sum(client.nthreads().values()), 16)
            for key, job in islice(jobs, max(window - len(busy), 0)):
                busy[future := client.submit(execute, job, pure=False)] = key
                ready.add(future)
            if not busy:
                return
            future = next(ready)
            try:
                result = future.result()
            except Exception as error:
                if client.status != "running":
                    raise MachineError(f"the Dask scheduler at {address} went away") from None
                result = JobResult({}, error=f"the cluster gave up on it: {error!r}")
            yield busy.pop(future), result
