"""Compile a plan into the rules of every switch."""

from collections.abc import Callable, Mapping, Set

from ...algorithms import Plan
from ...algorithms.plans.access_switches import with_access_switches
from .label_allocator import Numbering, Numbers, Taken
from .lsp import PRIORITY
from .network import Compiled, compile_network, merged, next_hops
from .port_map import PortMap
from .rules import CONTROLLER, LLDP, TRANSPORT_TABLE, Flow, FlowKey, Match, Output, Rules, Tables

__all__ = ["PROBE_SOURCE", "Compiler", "compile_plan", "next_hops"]

PROBE_SOURCE = "02:73:76:6e:74:00"
PROBES = FlowKey(TRANSPORT_TABLE, PRIORITY, Match(eth_type=LLDP, eth_src=PROBE_SOURCE))
"""What catches our own LLDP frames, and leaves those of others alone."""


def compile_plan(plan: Plan) -> Rules:
    """Return the flows and groups that the controller installs for ``plan``, by switch.

    A virtual node with two hosts has a switch of its own among them, ``network/node access``.

    Raises:
        InputError: the plan needs more ports or labels than there are.
    """
    plan = with_access_switches(plan)
    return Compiler(PortMap(plan)).compile(plan)


class Compiler:
    """Compiles one wired plan after another for the same switches.

    A route that did not change keeps its rules. One that did gets labels and group ids that are
    not in use, so that its old and new rules can stand side by side while packets move over.
    """

    def __init__(self, port_map: PortMap) -> None:
        self.port_map = port_map
        self.numbers = Numbers()
        self.latest: Mapping[str, Compiled] = {}
        """The networks of the last plan."""
        self.kept: Mapping[str, Compiled] = {}
        """The networks of an earlier plan, whose rules come back as they were if its routes do."""
        caught = {PROBES: Flow((Output(CONTROLLER),))} if port_map.deployment else {}
        self.base: Rules = {switch: Tables(dict(caught)) for switch in port_map.dpids}
        """What the switches hold without any network."""
        self.rules = self.base
        """Those of the last plan."""

    def compile(
        self,
        plan: Plan,
        avoided: Set[str] = frozenset(),
        unreachable: Set[str] = frozenset(),
        pace: Callable[[], None] = lambda: None,
    ) -> Rules:
        """Return the rules of ``plan``. A switch whose rules stay keeps the very same ``Tables``.

        Routes take their spare paths round ``avoided`` links, unless that needs new rules on
        ``unreachable`` switches. ``pace`` is called before each network that takes work, and may
        raise.
        """
        networks = {}
        for network, embedding in plan.embedded():
            both = self.kept.get(network.name), self.latest.get(network.name)
            known = [each for each in both if each and each.request is network.request]
            found = next(
                (k for k in known if k.fits(embedding, self.port_map.ports, avoided)), None
            )
            if found is None:
                pace()
                found = compile_network(
                    self.port_map, self.numbers, network, embedding, known, avoided, unreachable
                )
            networks[network.name] = found
        self._adopt(networks)
        return self.rules

    def resume(self, plan: Plan, numberings: Mapping[str, Numbering]) -> None:
        """Take on the rules that an earlier compiler gave ``plan``, with these numbers."""
        self.numbers.taken.plus(numberings.values())
        self.kept = {
            network.name: compile_network(
                self.port_map, self.numbers, network, embedding, earlier=numberings[network.name]
            )
            for network, embedding in plan.embedded()
        }
        self._adopt(self.kept)

    def spare(self, taken: Taken) -> None:
        """Give new rules any number but those that are ``taken``, and those of its own rules."""
        known = *self.kept.values(), *self.latest.values()
        self.numbers.taken = taken.plus(each.numbering for each in known)

    def _adopt(self, networks: Mapping[str, Compiled]) -> None:
        changed = set(networks.values()).symmetric_difference(self.latest.values())
        parts = [self.base, *(network.rules for network in networks.values())]
        touched = {switch for network in changed for switch in network.rules}
        self.latest, self.rules = networks, {**self.rules, **merged(parts, touched)}
