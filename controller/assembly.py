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

from .compiler.port_map import Wiring
from .runtime.journal import Journal
from .runtime.operations import Desk
from .runtime.reconciler import Manager
from .runtime.rpc import Line, answer, background
from .runtime.solver_process import Solver
from .runtime.store import Memory, Store

if TYPE_CHECKING:
    from .discovery.lldp import Discovery

_SOLVE_SECONDS = 600.0  # an experiment may take its time


@dataclass(frozen=True)
class Core:
    """All of a controller but the OpenFlow app. Each of the ``chores`` gets a thread."""

    manager: Manager
    chores: Sequence[Callable[[], object]]
    discovery: "Discovery | None" = None

    def start(self) -> None:
        """Set to work."""
        # A full collection over the libraries' objects would add tens of ms to a restoration.
        gc.freeze()
        for chore in (self.manager.run, *self.chores):
            background(chore)


def emulated(folder: Path, descriptor: int) -> Core:
    """Return the controller of the pickled (plan, recovery) in ``folder``, with its journal there.

    The emulation calls its desk over the socket ``descriptor``.
    """
    # Where SciPy is installed, Numba would load 30 MB of its linear algebra and never use it.
    sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
    plan, recovery = pickle.loads((folder / "job").read_bytes())
    store, wiring = Store(folder / "store"), Wiring(plan)
    memory = store.load(wiring, recovery) or Memory.of(plan, wiring, recovery)
    manager = Manager(memory, store, Journal(folder / "journal").write)
    desk = Desk(manager, Solver(plan.substrate, _SOLVE_SECONDS))
    # The emulated switches run at this priority, and must not keep the controller waiting.
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    return Core(manager, [partial(answer, Line(socket.socket(fileno=descriptor)), desk)])
