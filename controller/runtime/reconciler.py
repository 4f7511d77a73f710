"""The controller's decisions. It runs in one thread, and knows no OpenFlow library."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NoReturn

from ...algorithms.recovery.solvers import solver_for
from ...topologies import Failure, InputError, Recovery
from ..errors import RefusedError, RolledBackError, UnavailableError
from ..openflow.channel import SwitchError
from .installer import Installer, OvertakenError
from .journal import ControllerFault, Notice, Record
from .journal_writer import Reporter
from .link_state import LinkState, LinkStateMonitor
from .network_db import NetworkDatabase, prepare
from .store import Snapshot, Store, StoreError

_GATHER_SECONDS = 10.0  # for the switches to connect, before the plan goes in without some
_LINK_SECONDS = 5.0  # at the first start, for the links to be found and to come alive
_DOUBT_SECONDS = 1.0  # for a dead switch's connection to end, so that all is one batch
_BENCH_SECONDS = 1.0, 30.0  # for a switch that refuses a round: at first, and at most
_IDLE_SECONDS = 3600.0
Change = Callable[[NetworkDatabase, LinkState], NetworkDatabase]


class Reconciler:
    """Keeps the switches on the best form of the accepted networks that the substrate allows.

    Every change of the fabric starts a round: restore, hold off, heal, store, sweep. A further
    failure starts the round again from the last healed state. So a node failure, which arrives as
    several link failures, ends the same whatever their order. Repairs, and the changes that users
    submit, wait for the end of a round.

    Other threads may read ``books``, ``started``, ``refusals`` and ``unsaved``.
    """

    def __init__(self, memory: Snapshot, store: Store, report: Callable[[Record], None]) -> None:
        self.books, self.report, self.started = memory.books, report, False
        self.fabric = LinkStateMonitor(self.books.port_map)
        self.installer = Installer(self.fabric)
        self.refusals: Mapping[str, tuple[str, float]] = {}
        """By switch that refuses its rules: why, and the seconds for which it was benched."""
        self.unsaved: str | None = None
        """Why the store is behind the switches, if it is."""
        self._store, self._compiler, self._suspects = store, memory.compiler, memory.suspects
        self._timers = self.books.recovery or Recovery()
        if self.books.recovery is not None:
            solver_for(self.books.recovery)  # loads it now, and not during the first failure
        prepare(self.books.planned)
        self._installed = self.books, self._compiler.kept
        self._reporter = Reporter(report, self.books.state.plan)
        self._failure, self._readings = Failure(), 0
        self._orders: deque[tuple[Change, Future[NetworkDatabase]]] = deque()
        self._answers: list[Callable[[], None]] = []
        self._asked = self._heard = 0.0

    def submit(self, change: Change) -> NetworkDatabase:
        """Have ``change`` installed and stored, and return the new books. For other threads.

        Raises:
            RefusedError: the change is declined, or was rolled back.
            UnavailableError: the controller is still starting.
        """
        self.require_started()
        future: Future[NetworkDatabase] = Future()
        self._orders.append((change, future))
        self.fabric.wake()
        return future.result()

    def require_started(self) -> None:
        """Raise :class:`UnavailableError` until the first round has ended."""
        if not self.started:
            raise UnavailableError("the controller is still waiting for its switches")

    def recheck(self) -> None:
        """Have it hear from every switch, and then report anew that it has settled."""
        self._asked = time.time()
        self.fabric.wake()

    def run(self) -> NoReturn:
        """Work for as long as the process lives."""
        self._gather()
        steady = False
        while True:
            view = self.fabric.now()
            try:
                self._round(view, steady)
                steady = self._rest(view)
            except OvertakenError:
                steady = False
                # A connection that has ended shows in the view a moment later.
                self.fabric.wait(view.__ne__, _DOUBT_SECONDS)
            except SwitchError as error:
                self._bench(view, error)

    def _gather(self) -> None:
        fabric, first = self.fabric, self._suspects is None
        fabric.wait(lambda now: now.channels or not first, None)
        fabric.wait(lambda now: not now.unreachable, _GATHER_SECONDS)
        # The base rules let LLDP find the links. The first round reports a switch that refuses.
        while first and self.books.port_map.deployment:
            view = fabric.now()
            with suppress(OvertakenError):
                with suppress(SwitchError):
                    self.installer.take_stock(view)
                    self.installer.build(view, self._compiler.base)
                break
        fabric.wait(lambda now: not (first and now.failure), _LINK_SECONDS)
        fabric.begin(self._timers, self._suspects or frozenset())

    def _round(self, view: LinkState, steady: bool) -> None:
        """Bring the switches in line with ``view``. A ``steady`` one needs no hold-off."""
        self._reporter.begin(view)
        self.installer.take_stock(view)
        self._reporter.shortcomings(self.installer.shortcomings())
        books = replace(self.books, port_map=self.books.port_map.with_ports(view.ports))
        began = time.time()
        if books.reacts:
            books, struck = books.restored(view), view.failure - self._failure
            if struck:
                self._install(view, books, began)
            self._failure = view.failure
            if struck or not steady:
                self._hold_off(view, struck)
            began = time.time()
            books = books.healed(view)
        self._install(view, books, began, partial(self._yield_to_failures, view))
        try:
            self._save(view, books)
        except StoreError as error:  # the traffic goes first; the next save catches up
            self.unsaved = str(error)
            self.report(ControllerFault(str(error)))
        self._adopt()
        self.refusals = {name: why for name, why in self.refusals.items() if name in view.benched}
        self._settle(view)

    def _hold_off(self, view: LinkState, struck: Failure) -> None:
        # A link that is back already is flapping, and its traffic is to leave before the next blow.
        self.fabric.wait(
            lambda now: now != view or now.rebounded & struck.links, self._timers.hold_off
        )
        if self.fabric.wait(lambda now: now != view or not now.in_doubt, _DOUBT_SECONDS) != view:
            raise OvertakenError

    def _rest(self, view: LinkState) -> bool:
        """Serve users until a round is due, and return whether the fabric has been steady."""
        fabric = self.fabric
        while fabric.now() == view:
            if self._orders and not self._serve(view):
                return True
            if (left := fabric.until_review()) <= 0:
                fabric.review()
                return True
            if (asked := self._asked) > self._heard:
                self.installer.hear_all(view)
                self._heard = asked
                self._settle(view)
            due = time.monotonic() + left

            def stirred(now: LinkState, due: float = due) -> bool:
                sooner = time.monotonic() + fabric.until_review() < due - 1e-3
                return now != view or sooner or bool(self._orders) or self._asked > self._heard

            fabric.wait(stirred, min(left, _IDLE_SECONDS))
        return False

    def _serve(self, view: LinkState) -> bool:
        """Make the first change in the queue. Returns False if a round must roll it back."""
        change, future = self._orders[0]
        try:
            books = change(self.books, view)
        except (RefusedError, InputError) as error:
            self._orders.popleft()
            future.set_exception(error)
            return True
        self._reporter.begin(view)
        try:
            # If a failure overtakes it, the change stays in the queue and is made again.
            self._install(view, books, time.time(), partial(self._yield_to_failures, view))
            self._save(view, books)
        except (SwitchError, StoreError, InputError) as error:
            undone = RolledBackError(f"the change was rolled back: {error}")
            self.report(Notice("rollback", str(undone)))
            self._installed = self.books, self._compiler.kept
            self._answers.append(partial(self._orders.popleft()[1].set_exception, undone))
            return False
        self._adopt()
        self._answers.append(partial(self._orders.popleft()[1].set_result, books))
        self._settle(view)
        return True

    def _yield_to_failures(self, view: LinkState) -> None:
        time.sleep(0)  # Ryu's threads take turns only when asked
        if self.fabric.now() != view:
            raise OvertakenError

    def _bench(self, view: LinkState, error: SwitchError) -> None:
        """Go on from the last routes that all switches took, and without the one that refuses."""
        self.report(ControllerFault(str(error)))
        if error.switch in view.benched:  # it cannot even list or delete its rules
            view.benched[error.switch].hang_up()
            self.fabric.wait(view.__ne__, _DOUBT_SECONDS)
        first, most = _BENCH_SECONDS
        _, before = self.refusals.get(error.switch, ("", first / 2))
        self.refusals = {**self.refusals, error.switch: (str(error), min(2 * before, most))}
        self.fabric.bench(error.switch, self.refusals[error.switch][1])
        self._adopt()
        self._failure = Failure()

    def _install(
        self,
        view: LinkState,
        books: NetworkDatabase,
        began: float,
        pace: Callable[[], None] = lambda: None,
    ) -> None:
        compiler, plan = self._compiler, books.state.plan
        compiler.port_map = books.port_map
        if self._readings != self.installer.readings or compiler.numbers.hall_violation:
            self._readings = self.installer.readings
            compiler.spare(self.installer.numbers())
        rules = compiler.compile(plan, books.avoided, view.unreachable, pace)
        computed = time.time()
        self._reporter.place(plan)
        self.installer.build(view, rules, pace)
        steered, confirmed = time.time(), None
        try:
            self.installer.steer(view, rules)
            confirmed = time.time()
        finally:
            self._reporter.update(plan, began, computed, steered, confirmed)
        self._installed = books, compiler.latest

    def _save(self, view: LinkState, books: NetworkDatabase) -> None:
        self._store.save(books, self._compiler, view.failure.links | view.waiting)
        self.unsaved = None

    def _adopt(self) -> None:
        """Make what was last installed the state from which a round starts."""
        books, self._compiler.kept = self._installed
        books.state.prepared()
        self.books = books

    def _settle(self, view: LinkState) -> None:
        self.installer.sweep(view, self._compiler.rules)
        self.started = True
        self._reporter.settle(view, self.books.state.plan, self._heard)
        while self._answers:
            self._answers.pop()()
