"""Embed new networks in a process of its own, where no solve can hold up a restoration."""

import os
import queue
import signal
import socket
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from ...algorithms import Ledger, NetworkPlan, Rejection, SolverError
from ...algorithms.engine import BoundSolver
from ...algorithms.paths import graph_of
from ...algorithms.scheme import TimedOptions
from ...topologies import Failure, InputError, Request, Substrate
from ..errors import RefusedError
from .rpc import RpcChannel, background, spawn

_SHARE = 0.7  # of the time that is left, for a solver that can stop early with its best answer
_Job = tuple[Ledger, Failure, Sequence[Request], float]
NO_ACCESS_SWITCHES = "its nodes need access switches of their own, which a running network lacks"


class Solver:
    """The controller's end, for one thread at a time. A request may take ``seconds`` to solve."""

    def __init__(self, substrate: Substrate, seconds: float) -> None:
        self._substrate, self._seconds = substrate, seconds
        self._worker: tuple[subprocess.Popen[bytes], RpcChannel] | None = None

    def start(self) -> tuple[subprocess.Popen[bytes], RpcChannel]:
        """Start the process, unless it runs."""
        if self._worker is None or self._worker[0].poll() is not None:
            self._worker = spawn(__name__)
            self._worker[1].send(self._substrate)
        return self._worker

    def solve(
        self, ledger: Ledger, closed: Failure, requests: Sequence[Request]
    ) -> list[NetworkPlan]:
        """Embed or reject each request, on what is not ``closed`` and the earlier ones leave.

        Raises:
            InputError: a scheme, solver or option is unknown.
            SolverError: a solver failed, or its answer is invalid.
            RefusedError: the time ran out.
        """
        process, line = self.start()
        line.send((ledger, closed, requests, self._seconds))
        try:
            networks: list[NetworkPlan] | Exception = line.receive()
        except EOFError:
            status = process.wait()
            self.start()
            if status == -signal.SIGALRM:
                raise RefusedError(f"solving took more than {self._seconds:g} s") from None
            raise SolverError(f"the solver's process ended with status {status}") from None
        if isinstance(networks, Exception):
            raise networks
        return networks


def _solve(
    ledger: Ledger, closed: Failure, requests: Sequence[Request], seconds: float
) -> list[NetworkPlan]:
    methods = [BoundSolver.of(request) for request in requests]  # may compile kernels, once
    # The signal ends the process, wherever a solver may be.
    signal.setitimer(signal.ITIMER_REAL, seconds)
    networks, deadline = [], time.monotonic() + seconds
    for request, method in zip(requests, methods, strict=True):
        options, promise = method.options, method.scheme.promise_for(method.options)
        if isinstance(options, TimedOptions):
            limit = min(options.time_limit, _SHARE * (deadline - time.monotonic()))
            method = replace(method, options=options.model_copy(update={"time_limit": limit}))
        if promise.hosts:
            rejection = Rejection(NO_ACCESS_SWITCHES)
            network = NetworkPlan(
                request=request, promise=promise, solver=method.solver, rejection=rejection
            )
        elif (network := method.solve(ledger.without(closed), request)).accepted:
            method.reserve(ledger, network)
        networks.append(network)
    return networks


def _work(line: RpcChannel) -> NoReturn:
    def listen() -> None:
        with suppress(EOFError):
            while True:
                jobs.put(line.receive())
        os._exit(0)

    jobs: queue.SimpleQueue[_Job] = queue.SimpleQueue()
    substrate = line.receive()
    background(listen)
    graph_of(substrate)
    BoundSolver.of(Request("", (), (), scheme="path"))  # so that the first request need not wait
    while True:
        ledger, closed, requests, seconds = jobs.get()
        ledger.substrate = substrate  # whose graph and candidate paths are cached
        result: object
        try:
            result = _solve(ledger, closed, requests, seconds)
        except (InputError, SolverError) as error:
            result = error
        except Exception as error:
            result = SolverError(f"a solver failed: {error!r}")
        signal.setitimer(signal.ITIMER_REAL, 0)
        line.send(result)


if __name__ == "__main__":
    with suppress(EOFError):
        _work(RpcChannel(socket.socket(fileno=0)))
