"""Calls between the controller and the processes around it, over an inherited socket pair.

Nothing listens, so only a process that was handed an end can speak on it.
"""

import os
import pickle
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from itertools import count
from typing import Any

from ...algorithms import SolverError
from ...topologies import InputError
from ..errors import RefusedError, UnavailableError


class RpcChannel:
    """One end. Any thread may send, and one may receive."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)
        end.set_inheritable(False)
        self._end, self._reader, self._lock = end, end.makefile("rb"), threading.Lock()

    def send(self, value: object) -> None:
        """Send ``value``. That the far end is gone shows in :meth:`receive`."""
        data = pickle.dumps(value)
        with self._lock, suppress(OSError):
            self._end.sendall(data)

    def receive(self) -> Any:
        """Return the next value, or raise ``EOFError``."""
        try:
            return pickle.load(self._reader)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._reader.close()
            self._end.close()
            raise EOFError from None


def spawn(
    module: str, descriptors: Sequence[int] = ()
) -> tuple[subprocess.Popen[bytes], RpcChannel]:
    """Run ``module`` with a line as its standard input, and behind the controller for the CPU."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=theirs.fileno(),
            pass_fds=descriptors,
            start_new_session=True,  # it ends when the line does, and not by Ctrl-C
        )
    with suppress(OSError):
        os.sched_setscheduler(process.pid, os.SCHED_OTHER, os.sched_param(0))
        os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + 5)
    return process, RpcChannel(ours)


def background(work: Callable[..., object], *arguments: object) -> None:
    """Do ``work`` in a thread. If it crashes so does the process, to be started afresh."""

    def run() -> None:
        try:
            work(*arguments)
        except Exception:
            traceback.print_exc()
            os._exit(1)

    threading.Thread(target=run, daemon=True).start()


def serve_rpc(line: RpcChannel, *desks: object) -> None:
    """Call methods of ``desks`` for an :class:`RpcClient`, each in a thread, until it is gone."""

    def serve(number: int, name: str, arguments: Sequence[object]) -> None:
        method = next(getattr(desk, name) for desk in desks if hasattr(desk, name))
        try:
            line.send((number, method(*arguments), None))
        except (InputError, RefusedError, SolverError, UnavailableError) as error:
            line.send((number, None, error))

    with suppress(EOFError):
        while True:
            background(serve, *line.receive())


class RpcClient:
    """Makes calls, several at a time. ``ended`` is called once the controller is gone."""

    def __init__(self, line: RpcChannel, ended: Callable[[], object] = lambda: None) -> None:
        self._line, self._numbers, self._lock = line, count(), threading.Lock()
        self._pending: dict[int, Future[Any]] | None = {}
        background(self._listen, ended)

    def call(self, name: str, *arguments: object) -> Future[Any]:
        """Return the future result of a desk's method."""
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()  # the controller goes on with it, come what may
        with self._lock:
            if self._pending is None:
                future.set_exception(UnavailableError("the controller has ended"))
                return future
            self._pending[number := next(self._numbers)] = future
        self._line.send((number, name, arguments))
        return future

    def _listen(self, ended: Callable[[], object]) -> None:
        pending = self._pending
        assert pending is not None
        with suppress(EOFError):
            while True:
                number, result, error = self._line.receive()
                future = pending.pop(number)
                future.set_exception(error) if error else future.set_result(result)
        ended()
        with self._lock:
            self._pending = None
        for future in pending.values():
            future.set_exception(UnavailableError("the controller has ended"))
