"""Put together the controller of a deployment, whose switches survnet did not start."""

import socket
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NoReturn

from ..algorithms import Plan, check_plan, embed, load_plan
from ..topologies import InputError, Scenario, load_scenario
from ..topologies.model.deployment import Deployment
from .assembly import ControllerAssembly
from .compiler.port_map import PortMap
from .discovery.lldp import Discovery
from .openflow.tls import server_context
from .runtime.journal import ControllerFault, Notice, Record
from .runtime.operations import Operations
from .runtime.reconciler import Reconciler
from .runtime.rpc import RpcMethods, serve_rpc, spawn
from .runtime.solver_process import NO_ACCESS_SWITCHES, SolverProcess
from .runtime.store import Snapshot, Store
from .service import server
from .service.event_log import EventLog
from .service.settings import TOKEN_VARIABLE, Address, ApiConfig, Settings, read_token
from .service.status import Status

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
    store, event_log = Store(settings.state), EventLog()
    listener, address = address.listen()
    solver = SolverProcess(scenario.substrate, settings.solve_limit)
    reconciler = Reconciler(
        _initial_snapshot(settings, scenario, store, event_log.write), store, event_log.write
    )
    solver.start()
    discovery = Discovery(reconciler)
    status = Status(reconciler, event_log, discovery)
    methods = {**Operations(reconciler, solver).rpc_methods(), **status.rpc_methods()}
    event_log.write(Notice("listening", f"the API is at http{'s' * secure}://{address}"))
    if not (secure or address.host.is_loopback):
        event_log.write(
            Notice("note", "without a certificate, the API's token travels in the clear")
        )
    # A thread that answers a user must hand the interpreter to a restoration within 1 ms.
    sys.setswitchinterval(0.001)
    config = ApiConfig(settings, token, scenario.substrate, listener.fileno())
    api = partial(_keep_api_running, listener, config, methods, event_log.write)
    return ControllerAssembly(reconciler, [discovery.run, api], discovery)


def _initial_snapshot(
    settings: Settings, scenario: Scenario, store: Store, report: _Report
) -> Snapshot:
    """Return what the store holds or, at the very first start, the scenario's networks."""
    deployment = scenario.deployment or Deployment()
    no_networks = PortMap(Plan(scenario.substrate, ()), deployment)
    for notice in scenario.notices:
        report(Notice("note", notice))
    if snapshot := store.load(no_networks, scenario.recovery):
        stored = snapshot.database.state.index.requests
        text = f"{store.path} holds {len(stored)} networks, which stand in for the scenario's"
        absent = ", ".join(each.name for each in scenario.networks if each.name not in stored)
        report(Notice("resumed", f"{text}; not among them: {absent}" if absent else text))
        return snapshot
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


def _keep_api_running(
    listener: socket.socket, config: ApiConfig, methods: RpcMethods, report: _Report
) -> NoReturn:
    """Start the API's process, answer its calls, and start it again whenever it ends."""
    while True:
        process, channel = spawn(server.__name__, [listener.fileno()])
        channel.send(config)
        serve_rpc(channel, methods)
        status = process.wait()
        report(ControllerFault(f"the API's process ended with status {status}, and starts again"))
        time.sleep(1)
