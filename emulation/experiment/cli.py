"""Mininet's prompt, with commands for failures and repairs that are measured as in a run."""

import re
import shlex
import signal
import sys
from collections.abc import Iterator
from typing import Any

import setuptools  # noqa: F401  (it provides the distutils that Mininet imports)
from mininet import cli, log

from ...algorithms.plans.access_switches import real_hosts, real_part
from ...algorithms.plans.model import virtual_links
from ...algorithms.plans.protection import route_in_use
from ...topologies import Fail, InputError, Repair, SetController
from ...topologies.loaders.experiment import build_event
from ...topologies.parsing.document import Document
from ...topologies.schema.experiment import EventSpec
from ..testbed.parts import Testbed
from .event_run import run_event
from .resolve import Step

_EVENT_COMMANDS = ("fail", "repair", "controller")
_USAGE = {
    "fail": "fail [silent | one_way] link A B | link NAME | node N | risk_group G "
    "| link_under NETWORK A B | host_of NETWORK/NODE",
    "repair": "repair all | link A B | link NAME | node N | risk_group G",
    "controller": "controller stop | start",
}


class Prompt(cli.CLI):
    """The prompt of ``survnet up``. Like Mininet's, its constructor returns when the user exits."""

    prompt = "survnet> "
    readlineInited = True  # so that no history file is written into root's or the user's home

    def __init__(self, testbed: Testbed) -> None:
        self._testbed = testbed
        network = testbed.network
        self._hosts = {str(own): host.name for own, host in network.hosts.items()}
        self._substrate_names = {switch.name: name for name, switch in network.switches.items()}
        testbed.probes.process.suspend(True)  # between events, only the user's traffic flows
        log.setLogLevel("output")
        log.lg.handlers[0].setStream(sys.stdout)
        self.do_status("")
        self._say("Try `fail`, `repair`, `status`, `NETWORK/NODE COMMAND`, `help` or `exit`.")
        super().__init__(network.mininet, stdin=sys.stdin)

    def _say(self, text: str) -> None:
        print(text, flush=True)

    def precmd(self, line: str) -> str:
        """Drop a comment, keeping the ``#`` of a link's name, and let ``bank/hq`` name a host."""
        line = re.sub(r"(^|\s)#.*", "", line)
        if line.strip().startswith(tuple(f"{word} " for word in _EVENT_COMMANDS)):
            return line
        return " ".join(self._hosts.get(word, word) for word in line.split(" "))

    def waitForNode(self, node: Any) -> None:
        """Wait for a node's command. A script's next lines are not that command's input."""
        if self.isatty():
            super().waitForNode(node)
        else:
            self._say(node.waitOutput().replace("\r\n", "\n").rstrip("\n"))

    def do_fail(self, line: str) -> None:
        """Fail a substrate link or node, and measure.
        Usage: fail [silent | one_way] link A B | link NAME | node N | risk_group G
                                     | link_under NETWORK A B | host_of NETWORK/NODE"""
        self._event("fail", line)

    def do_repair(self, line: str) -> None:
        """Repair what has failed, and measure.
        Usage: repair all | link A B | link NAME | node N | risk_group G"""
        self._event("repair", line)

    def do_controller(self, line: str) -> None:
        """Kill the controller, or start it again.
        Usage: controller stop | start"""
        self._event("controller", line)

    def do_link(self, line: str) -> None:
        """Mininet's words for `fail link` and `repair link`.
        Usage: link A B down | up"""
        *ends, state = line.split() or [""]
        self._alias({"down": "fail", "up": "repair"}.get(state), "link", ends, "A B down | up")

    def do_switch(self, line: str) -> None:
        """Mininet's words for `fail node` and `repair node`.
        Usage: switch N stop | start"""
        *names, state = line.split() or [""]
        self._alias({"stop": "fail", "start": "repair"}.get(state), "node", names, "N stop | start")

    def do_pingall(self, line: str) -> None:
        """Ping between the nodes of each virtual network. Two networks never reach each other."""
        hosts = self._testbed.network.hosts
        for name in dict.fromkeys(own.network for own in hosts):
            self.mn.ping([host for own, host in hosts.items() if own.network == name], timeout="1")

    def do_status(self, line: str) -> None:
        """Show what is down, where the virtual nodes sit, and the route of each virtual link."""
        for text in self._status():
            self._say(text)

    def _status(self) -> Iterator[str]:
        testbed = self._testbed
        plan, state = testbed.controller.plan, testbed.state.current
        yield f"controller {'running' if state.controller_running else 'stopped'}; {state.failure}"
        for name, reason in plan.rejections().items():
            yield f"{name} is rejected: {reason}"
        for own, switch in testbed.network.port_map.attachments(plan).items():
            hosts = " and ".join(real_hosts(plan.substrate, switch))
            yield f"  {own} ({testbed.network.hosts[own].name}) is {own.address} on {hosts}"
        dead = plan.substrate.dead_links(state.failure)
        for key, (demand, link) in virtual_links(plan).items():
            route = route_in_use(link, dead) if testbed.connectivity.carried[key] else None
            protected = (
                any(
                    path.role in ("backup", "detour") and dead.isdisjoint(path.links)
                    for path in link.paths
                )
                and sum(dead.isdisjoint(path.links) for path in link.paths) > 1
            )
            text = " > ".join(real_part(plan.substrate, route).nodes) if route else "lost"
            yield f"  {key[0]} {demand}: {text}{', with a backup' if route and protected else ''}"

    def _alias(self, action: str | None, kind: str, names: list[str], usage: str) -> None:
        if action is None or not names:
            self._say(f"expected {usage}")
        else:
            names = [self._substrate_names.get(name, name) for name in names]
            self._event(action, shlex.join([kind, *names]))

    def _event(self, action: str, line: str) -> None:
        # Ctrl-C in the middle of a change would leave the network in a state that nobody knows.
        interrupt = signal.signal(signal.SIGINT, lambda *_: None)
        self._testbed.probes.process.suspend(False)
        try:
            result = run_event(self._testbed, [self._parse(action, line)])
        except InputError as error:
            self._say(f"{error}\nusage: {_USAGE[action]}")
            return
        finally:
            self._testbed.probes.process.suspend(True)
            signal.signal(signal.SIGINT, interrupt)
        if str(result) != f"{action} {line}":
            self._say(str(result))
        for text in [str(link) for link in result.links if link.noteworthy] or [
            "no traffic was hit"
        ]:
            self._say(f"  {text}")

    def _parse(self, action: str, line: str) -> Step:
        try:
            kind, *names = shlex.split(line) or [""]
        except ValueError as error:
            raise InputError(f"{action}: {error}") from None
        if action != "controller" and not names and (action, kind) != ("repair", "all"):
            raise InputError(f"{action} what?")
        manner = {}
        if action == "fail" and kind in ("silent", "one_way") and names[1:]:
            manner, kind = {"manner": kind}, names.pop(0)
        value = {kind: names if names[1:] else names[0]} | manner if names else kind
        spec = Document("", {"at": 0, action: value}).validate(EventSpec)
        event = build_event(spec, self._testbed.scenario.names)
        self._testbed.scenario.check_event(event)
        assert isinstance(event, Fail | Repair | SetController)
        return event
