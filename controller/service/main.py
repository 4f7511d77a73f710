"""The controller of switches that survnet did not start."""

import socket
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NoReturn

from ...algorithms import Plan, check_plan, embed, load_plan
from ...topologies import InputError, Scenario, load_scenario
from ...topologies.model.deployment import Deployment
from ..assembly import ControllerAssembly
from ..compiler.port_map import PortMap
from ..discovery.lldp import Discovery
from ..openflow.tls import server_context
from ..runtime.journal import ControllerFault, Notice, Record
from ..runtime.operations import Operations
from ..runtime.reconciler import Reconciler
from ..runtime.rpc import serve_rpc, spawn
from ..runtime.solver_process import NO_ACCESS_SWITCHES, Solver
from ..runtime.store import Snapshot, Store
from .event_log import History
from .settings import TOKEN_VARIABLE, Address, Settings, read_token
from .status import Status

ECHO_OPTIONS = {"echo_request_interval": 2.0, "maximum_unreplied_echo_requests": 3}
"""The library's options that end the connection of a switch that has lost power."""
_Report = Callable[[Record], None]


def assemble_service(settings: Settings) -> ControllerAssembly:
    """Return the controller that ``settings`` describe, or raise ``InputError``."""
    address, token = Address.parse(settings.api), read_token(settings.token_file)
    if token is None and not address.host.is_loopback:
        raise InputError(
            f"the API needs a token to listen on {address}: "
            f"name a file with one, or set {TOKEN_VARIABLE}"
        )
    secure = server_context(settings.api_cert, settings.api_key) is not None
    scenario = load_scenario(settings.scenario)
    store, history = Store(settings.state), History()
    listener, address = address.listen()
    solver = Solver(scenario.substrate, settings.solve_limit)
    manager = Reconciler(_memory(settings, scenario, store, history.write), store, history.write)
    solver.start()
    discovery = Discovery(manager)
    desks = Operations(manager, solver), Status(manager, history, discovery)
    history.write(Notice("listening", f"the API is at http{'s' * secure}://{address}"))
    if not (secure or address.host.is_loopback):
        history.write(Notice("note", "without a certificate, the API's token travels in the clear"))
    # The threads that answer users are to give way to a restoration at once.
    sys.setswitchinterval(0.001)
    job = settings, token, scenario.substrate, listener.fileno()
    api = partial(_keep_api, listener, job, desks, history.write)
    return ControllerAssembly(manager, [discovery.run, api], discovery)


def _memory(settings: Settings, scenario: Scenario, store: Store, report: _Report) -> Snapshot:
    """Return what the store holds, and only at the first start the scenario's networks."""
    deployment = scenario.deployment or Deployment()
    bare = PortMap(Plan(scenario.substrate, ()), deployment)
    for notice in scenario.notices:
        report(Notice("note", notice))
    if memory := store.load(bare, scenario.recovery):
        stored = memory.books.state.index.requests
        text = f"{store.path} holds {len(stored)} networks, which stand in for the scenario's"
        absent = ", ".join(each.name for each in scenario.networks if each.name not in stored)
        report(Notice("resumed", f"{text}; not among them: {absent}" if absent else text))
        return memory
    plan = load_plan(settings.plan, scenario) if settings.plan else embed(scenario)
    if violations := check_plan(plan):
        raise InputError(f"the plan is not valid: {'; '.join(map(str, violations))}")
    for network, embedding in plan.embedded():
        if any(placement.backup for placement in embedding.nodes.values()):
            raise InputError(f"network {network.name!r} cannot be deployed: {NO_ACCESS_SWITCHES}")
    for name, reason in plan.rejections().items():
        report(Notice("rejected", f"network {name} is rejected: {reason}"))
    plan = replace(plan, networks=tuple(network for network, _ in plan.embedded()))
    return Snapshot.of(plan, PortMap(plan, deployment), scenario.recovery)


def _keep_api(
    listener: socket.socket, job: object, desks: tuple[object, ...], report: _Report
) -> NoReturn:
    """Keep the API's process running. Parsing requests there takes nothing from this one."""
    while True:
        process, line = spawn(f"{__package__}.server", [listener.fileno()])
        line.send(job)
        serve_rpc(line, *desks)
        report(
            ControllerFault(
                f"the API's process ended with status {process.wait()}, and starts again"
            )
        )
        time.sleep(1)
