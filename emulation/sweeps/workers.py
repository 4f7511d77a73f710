"""Where jobs are done: in processes on this machine, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

from ...topologies import InputError
from ..errors import MachineError
from .jobs import Answer, execute

Jobs = Iterator[tuple[str, bytes]]
Answers = Generator[tuple[str, Answer], None, None]
_CONNECT_SECONDS = 10


def _settle_in(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)
    os.dup2(2, 1)
    threading.Thread(target=watch, daemon=True).start()


def locally(jobs: Jobs, processes: int) -> Answers:
    """Yield the answers as they come. Each process has its own pool, so a crash costs one run."""
    from loky import ProcessPoolExecutor

    def new_pool() -> Any:
        alone = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        return ProcessPoolExecutor(1, initializer=_settle_in, initargs=(os.getpid(),), env=alone)

    pools: list[Any] = []
    idle: list[Any] = []
    busy: dict[Future[Answer], tuple[str, Any]] = {}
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
                    yield key, Answer({}, error="its process died, perhaps for want of memory")
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=any(pool is own for _, own in busy.values()))


def on_cluster(jobs: Jobs, address: str) -> Answers:
    """Yield the answers as a Dask cluster's workers give them."""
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
                answer = future.result()
            except Exception as error:
                if client.status != "running":
                    raise MachineError(f"the Dask scheduler at {address} went away") from None
                answer = Answer({}, error=f"the cluster gave up on it: {error!r}")
            yield busy.pop(future), answer
