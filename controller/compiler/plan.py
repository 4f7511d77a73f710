"""Compile a plan into the rules of every switch."""

from collections.abc import Callable, Mapping, Set

from ...algorithms import Plan
from ...algorithms.plans.access_switches import with_access_switches
from .label_allocator import LabelAllocator, Numbering, UsedIds
from .network import NetworkRules, compile_network, merged
from .port_map import PortMap
from .rules import (
    CONTROLLER,
    LLDP,
    PRIORITY,
    TRANSPORT_TABLE,
    Flow,
    FlowKey,
    Match,
    Output,
    Rules,
    Tables,
)

PROBE_SOURCE = "02:73:76:6e:74:00"
PROBES = FlowKey(TRANSPORT_TABLE, PRIORITY, Match(eth_type=LLDP, eth_src=PROBE_SOURCE))
"""The flow that sends our own LLDP frames to the controller. It does not match those of others."""


def compile_plan(plan: Plan) -> Rules:
    """Return the OpenFlow rules that the controller installs for a plan.

    The rules are plain values, so no switch is needed. A virtual node with two hosts gets an access
    switch of its own, which appears in the result as ``network/node access``.

    Parameters
    ----------
    plan : Plan
        The plan to compile. It is not checked, and rejected networks get no rules.

    Returns
    -------
    mapping of str to tables
        The ``flows``, ``groups`` and ``meters`` of each switch, by the substrate node's name.

    Raises
    ------
    InputError
        If the plan needs more ports, labels or meters than there are.

    Examples
    --------
    >>> from survnet.algorithms import embed
    >>> from survnet.controller import compile_plan
    >>> from survnet.topologies import load_scenario
    >>> rules = compile_plan(embed(load_scenario("example:ring")))
    >>> sorted(rules)
    ['a', 'b', 'c', 'd', 'e', 'f']

    A protected primary passes the switch b, which has a fast-failover group for each direction:

    >>> len(rules["b"].groups)
    2
    """
    plan = with_access_switches(plan)
    return Compiler(PortMap(plan)).compile(plan)


class Compiler:
    """Compiles one plan after another for the same switches.

    The plans must have been through ``with_access_switches``. An LSP that has not changed keeps its
    rules. One that has changed gets labels and group ids that are not in use, so that its old and
    new rules can both be installed while packets move over.
    """

    def __init__(self, port_map: PortMap) -> None:
        self.port_map = port_map
        self.allocator = LabelAllocator()
        self.latest: Mapping[str, NetworkRules] = {}
        """The rules of each network of the last plan."""
        self.committed: Mapping[str, NetworkRules] = {}
        """The same for the last committed plan. If its paths come back, they are used again."""
        caught = {PROBES: Flow((Output(CONTROLLER),))} if port_map.deployment else {}
        self.base: Rules = {switch: Tables(dict(caught)) for switch in port_map.dpids}
        """What the switches hold without any network."""
        self.rules = self.base
        """All the rules of the last plan."""

    def compile(
        self,
        plan: Plan,
        avoided: Set[str] = frozenset(),
        unreachable: Set[str] = frozenset(),
        checkpoint: Callable[[], None] = lambda: None,
    ) -> Rules:
        """Return the rules of ``plan``. An unchanged switch keeps the very same ``Tables`` object.

        Traffic takes its protection paths round the ``avoided`` links, unless that needs new rules
        on ``unreachable`` switches. ``checkpoint`` is called before each network that has to be
        compiled, and may raise an exception to abandon the work.
        """
        networks = {}
        for network, embedding in plan.embedded():
            both = self.committed.get(network.name), self.latest.get(network.name)
            known = [each for each in both if each and each.request is network.request]
            found = next(
                (k for k in known if k.fits(embedding, self.port_map.ports, avoided)), None
            )
            if found is None:
                checkpoint()
                found = compile_network(
                    self.port_map, self.allocator, network, embedding, known, avoided, unreachable
                )
            networks[network.name] = found
        self._adopt(networks)
        return self.rules

    def resume(self, plan: Plan, numberings: Mapping[str, Numbering]) -> None:
        """Continue from the rules that an earlier compiler made of ``plan`` with these numbers."""
        self.allocator.taken.plus(numberings.values())
        self.committed = {
            network.name: compile_network(
                self.port_map, self.allocator, network, embedding, earlier=numberings[network.name]
            )
            for network, embedding in plan.embedded()
        }
        self._adopt(self.committed)

    def reserve_ids(self, taken: UsedIds) -> None:
        """Reserve the numbers in ``taken`` and those of its own rules, and free all others."""
        known = *self.committed.values(), *self.latest.values()
        self.allocator.taken = taken.plus(each.numbering for each in known)

    def _adopt(self, networks: Mapping[str, NetworkRules]) -> None:
        """Make ``networks`` the latest, and merge the tables again on the switches that changed."""
        changed = set(networks.values()).symmetric_difference(self.latest.values())
        parts = [self.base, *(network.rules for network in networks.values())]
        touched = {switch for network in changed for switch in network.rules}
        self.latest, self.rules = networks, {**self.rules, **merged(parts, touched)}
