"""Run the app on os-ken, listening on a Unix socket: the module that the emulation starts."""

import gc
import os
import pickle
import socket
import sys
import traceback
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NoReturn

# os-ken's controller module can be imported only after its app manager.
from os_ken.base import app_manager  # isort: skip
from os_ken import cfg
from os_ken.controller import controller

from . import app
from .journal import Journal
from .manager import Manager


class _UnixSocket(socket.socket):
    def setsockopt(self, level: int, *args: Any) -> None:
        """Ignore the TCP options that os-ken sets on every connection."""
        if level != socket.IPPROTO_TCP:
            super().setsockopt(level, *args)


class _Datapath(controller.Datapath):
    def _recv_loop(self) -> None:
        # os-ken reports a disconnection only after its sending thread has ended, and that thread
        # ends only when there is something to send.
        try:
            super()._recv_loop()
        finally:
            self.close()
            self.send(b"", close_socket=True)


def _serve_switch(connection: socket.socket, address: Any) -> None:
    with closing(_Datapath(_UnixSocket(fileno=connection.detach()), address)) as datapath:
        datapath.serve()


def serve(job: Path, journal: Path, address: Path) -> NoReturn:
    """Run the controller for the pickled (plan, recovery) in ``job``."""
    # Where SciPy is installed, Numba would load 30 MB of its linear algebra and never use it.
    sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
    plan, recovery = pickle.loads(job.read_bytes())
    manager = Manager(plan, recovery, Journal(journal))
    # A full collection over the libraries' objects would add tens of milliseconds to a restoration.
    gc.freeze()
    # The emulated switches run at this priority, and must not keep the controller waiting.
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))
    controller.datapath_connection_factory = _serve_switch
    cfg.CONF(args=[], default_config_files=[], default_config_dirs=[], use_env=False)
    cfg.CONF.set_override("ofp_listen_host", str(address))
    cfg.CONF.set_override("ofp_tcp_listen_port", 6653)  # unused, but without it there are two
    apps = app_manager.AppManager.get_instance()
    apps.load_apps([app.__name__])
    apps.instantiate_apps(manager=manager)
    manager.run()


if __name__ == "__main__":
    try:
        serve(*map(Path, sys.argv[1:]))
    except BaseException:
        traceback.print_exc()
        os._exit(1)  # os-ken's threads cannot be stopped, and would keep the process alive
