"""Put a controller together: around one manager, what an emulation or a deployment needs."""

import gc
import os
import pickle
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .compiler.port_map import PortMap
from .runtime.journal import Journal
from .runtime.operations import Operations
from .runtime.reconciler import Reconciler
from .runtime.rpc import RpcChannel, background, serve_rpc
from .runtime.solver_process import Solver
from .runtime.store import Snapshot, Store

if TYPE_CHECKING:
    from .discovery.lldp import Discovery

_SOLVE_SECONDS = 600.0  # an experiment may take its time


@dataclass(frozen=True)
class ControllerAssembly:
    """All of a controller but the OpenFlow app. Each of the ``chores`` gets a thread."""

    manager: Reconciler
    workers: Sequence[Callable[[], object]]
    discovery: "Discovery | None" = None

    def start(self) -> None:
        """Set to work."""
        # A full collection over the libraries' objects would add tens of ms to a restoration.
        gc.freeze()
        for chore in (self.manager.run, *self.workers):
            background(chore)


def emulated(folder: Path, descriptor: int) -> ControllerAssembly:
    """Return the controller of the pickled (plan, recovery) in ``folder``, with its journal there.

    The emulation calls its desk over the socket ``descriptor``.
    """
    # Where SciPy is installed, Numba would load 30 MB of its linear algebra and never use it.
    sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
    plan, recovery = pickle.loads((folder / "job").read_bytes())
    store, port_map = Store(folder / "store"), PortMap(plan)
    memory = store.load(port_map, recovery) or Snapshot.of(plan, port_map, recovery)
    manager = Reconciler(memory, store, Journal(folder / "journal").write)
    desk = Operations(manager, Solver(plan.substrate, _SOLVE_SECONDS))
    # The emulated switches run at this priority, and must not keep the controller waiting.
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    return ControllerAssembly(
        manager, [partial(serve_rpc, RpcChannel(socket.socket(fileno=descriptor)), desk)]
    )
