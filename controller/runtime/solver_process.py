"""Embed new networks in a process of its own, where no solve can hold up a restoration."""

import logging
import os
import queue
import signal
import socket
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NoReturn

from ...algorithms import Ledger, NetworkPlan, Rejection, SolverError
from ...algorithms.engine import BoundSolver
from ...algorithms.paths import graph_of
from ...algorithms.scheme import TimedOptions
from ...topologies import Failure, InputError, Request, Substrate
from .. import logs
from ..errors import RefusedError
from .rpc import RpcChannel, background, spawn

_log = logging.getLogger("survnet.controller.runtime.solver_process")  # also when run as __main__
_TIME_SHARE = 0.7  # of the time that is left, for a solver that can stop early with its best answer
NO_ACCESS_SWITCHES = "its nodes need access switches of their own, which a running network lacks"


@dataclass(frozen=True)
class _Job:
    ledger: Ledger
    excluded: Failure
    requests: Sequence[Request]
    seconds: float


class SolverProcess:
    """The controller's handle on the process, for one thread at a time.

    A request may take at most ``seconds`` to solve.
    """

    def __init__(self, substrate: Substrate, seconds: float) -> None:
        self._substrate, self._seconds = substrate, seconds
        self._worker: tuple[subprocess.Popen[bytes], RpcChannel] | None = None

    def start(self) -> tuple[subprocess.Popen[bytes], RpcChannel]:
        """Start the process, unless it is running."""
        if self._worker is None or self._worker[0].poll() is not None:
            self._worker = spawn(__name__)
            self._worker[1].send(self._substrate)
        return self._worker

    def solve(
        self, ledger: Ledger, excluded: Failure, requests: Sequence[Request]
    ) -> list[NetworkPlan]:
        """Embed or reject each request in turn, on what is free and not ``excluded``.

        Raises:
            InputError: a scheme, solver or option is unknown.
            SolverError: a solver failed, or its answer is invalid.
            RefusedError: the time ran out.
        """
        process, channel = self.start()
        channel.send(_Job(ledger, excluded, requests, self._seconds))
        try:
            networks: list[NetworkPlan] | Exception = channel.receive()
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
    ledger: Ledger, excluded: Failure, requests: Sequence[Request], seconds: float
) -> list[NetworkPlan]:
    solvers = [BoundSolver.of(request) for request in requests]  # may compile kernels, once
    # The signal ends the process, wherever a solver may be.
    signal.setitimer(signal.ITIMER_REAL, seconds)
    networks, deadline = [], time.monotonic() + seconds
    for request, solver in zip(requests, solvers, strict=True):
        options, promise = solver.options, solver.scheme.promise_for(solver.options)
        if isinstance(options, TimedOptions):
            limit = min(options.time_limit, _TIME_SHARE * (deadline - time.monotonic()))
            solver = replace(solver, options=options.model_copy(update={"time_limit": limit}))
        if promise.hosts:
            rejection = Rejection(NO_ACCESS_SWITCHES)
            network = NetworkPlan(
                request=request, promise=promise, solver=solver.solver, rejection=rejection
            )
        elif (network := solver.solve(ledger.without(excluded), request)).accepted:
            solver.reserve(ledger, network)
        networks.append(network)
        left = deadline - time.monotonic()
        _log.debug("solved %s with %s; %.2f s are left", request.name, solver.solver, left)
    return networks


def _work(channel: RpcChannel) -> NoReturn:
    """Solve the controller's jobs. End as soon as the controller has gone, even in mid-solve."""

    def listen() -> None:
        with suppress(EOFError):
            while True:
                jobs.put(channel.receive())
        os._exit(0)

    jobs: queue.SimpleQueue[_Job] = queue.SimpleQueue()
    substrate = channel.receive()
    background(listen)
    graph_of(substrate)
    BoundSolver.of(Request("", (), (), scheme="path"))  # so that the first request need not wait
    while True:
        job = jobs.get()
        job.ledger.substrate = substrate  # whose graph and candidate paths are cached
        result: object
        try:
            result = _solve(job.ledger, job.excluded, job.requests, job.seconds)
        except (InputError, SolverError) as error:
            result = error
        except Exception as error:
            result = SolverError(f"a solver failed: {error!r}")
        signal.setitimer(signal.ITIMER_REAL, 0)
        channel.send(result)


if __name__ == "__main__":
    logs.configure()
    with suppress(EOFError):
        _work(RpcChannel(socket.socket(fileno=0)))
