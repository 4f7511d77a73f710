"""The controller's decisions. It runs in one thread, and knows no OpenFlow library."""

import time
from typing import NoReturn

from ..algorithms import LinkEmbedding, Plan
from ..algorithms.plan import LinkId, virtual_links
from ..algorithms.protection import is_elastic
from ..algorithms.recovery import State, heal, restore
from ..algorithms.recovery.pool import prepare_pools
from ..algorithms.recovery.solvers import solver_for
from ..topologies import Failure, Recovery
from .channel import SwitchError
from .compiler import Compiler
from .fabric import Fabric, View
from .installer import Installer, OvertakenError
from .journal import Fault, Journal, Placed, Settled, Update
from .rules import Rules
from .wiring import Wiring

_GATHER_SECONDS = 10.0  # for the switches to connect, before the plan goes in without some
_DRAIN_SECONDS = 0.2  # for packets to leave old routes, before those are deleted
_DOUBT_SECONDS = 1.0  # for a dead switch's connection to end, so that all is one batch
_RETRY_SECONDS = 1.0


class Manager:
    """Keeps the switches on the best form of a wired ``plan`` that the substrate allows.

    Every change of the fabric starts a round: restore, hold off, heal, drain, sweep. A further
    change starts the round again from the last healed state. So a node failure, which arrives as
    several link failures, ends the same whatever their order.
    """

    def __init__(self, plan: Plan, recovery: Recovery | None, journal: Journal) -> None:
        self.wiring = Wiring(plan)
        self.fabric = Fabric(self.wiring)
        self.journal = journal
        self._planned, self._recovery = plan, recovery
        self._compiler = Compiler(self.wiring)
        self._installer = Installer(self.fabric)
        if recovery is not None:
            solver_for(recovery)  # loads it now, and not during the first failure
        self._elastic = any(is_elastic(link) for _, link in virtual_links(plan).values())
        if self._elastic:
            prepare_pools(plan)
        earlier = [record for record in journal.read() if isinstance(record, Settled)]
        self._healed = State.of(plan.with_embeddings(earlier[-1].embeddings) if earlier else plan)
        self._steered: dict[LinkId, LinkEmbedding] = {}
        self._failure = Failure()
        self._placed: Placed | None = None

    def run(self) -> NoReturn:
        """Work for as long as the process lives."""
        view = self.fabric.wait(lambda now: not now.unreachable, _GATHER_SECONDS)
        while True:
            timeout = None
            try:
                self._round(view)
            except OvertakenError:
                timeout = _RETRY_SECONDS  # over at once, since the view differs
            except SwitchError as error:
                self.journal.write(Fault(str(error)))
                timeout = _RETRY_SECONDS
            view = self.fabric.wait(view.__ne__, timeout)

    def _round(self, view: View) -> None:
        self._installer.take_stock(view)
        state, recovery = self._healed, self._recovery
        if recovery is not None or self._elastic:
            # A repair can wait until the link has proven steady. A failure cannot.
            began = time.time()
            state = restore(state, view.failure, recovery, view.unreachable)
            if view.failure - self._failure:
                self._install(view, state, began)
            self._failure, hold_off = view.failure, (recovery or Recovery()).hold_off
            self._pause(view, max(hold_off, _DOUBT_SECONDS if view.in_doubt else 0))
        began = time.time()
        if recovery is not None or self._elastic:
            state = heal(state, self._planned, view.failure, recovery, view.unreachable)
        rules = self._install(view, state, began)
        self._healed = state.prepared()
        self._pause(view, _DRAIN_SECONDS)
        self._installer.sweep(view, rules)
        embeddings = {network.name: embedding for network, embedding in state.plan.embedded()}
        self.journal.write(Settled(time.time(), view.failure, frozenset(view.channels), embeddings))

    def _pause(self, view: View, seconds: float) -> None:
        if self.fabric.wait(view.__ne__, seconds) != view:
            raise OvertakenError

    def _place(self, plan: Plan) -> None:
        placed = Placed(
            {
                network.name: {node: at.primary for node, at in embedding.nodes.items()}
                for network, embedding in plan.embedded()
            }
        )
        if placed != self._placed:
            self._placed = placed
            self.journal.write(placed)

    def _install(self, view: View, state: State, began: float) -> Rules:
        rules = self._compiler.compile(state.plan, self._installer.numbers())
        computed = time.time()
        self._place(state.plan)
        self._installer.build(view, rules)
        steered, confirmed = time.time(), None
        try:
            self._installer.steer(view, rules)
            confirmed = time.time()
        finally:
            links = {key: link for key, (_, link) in virtual_links(state.plan).items()}
            changed = tuple(key for key, link in links.items() if link != self._steered.get(key))
            if changed:
                spare = tuple(
                    key
                    for key in changed
                    if any(p.role in ("backup", "detour") for p in links[key].paths)
                )
                self.journal.write(Update(changed, spare, began, computed, steered, confirmed))
        self._steered = links
        return rules
