"""What the controller keeps across a crash: one SQLite file, written in whole transactions."""

import fcntl
import os
import sqlite3
from collections.abc import Mapping, Set
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from ...algorithms import CapacityError, Embedding, NetworkPlan, Plan
from ...algorithms.recovery import State
from ...topologies import Failure, InputError, Recovery
from ..compiler.label_allocator import Numbering
from ..compiler.network import NetworkRules
from ..compiler.plan import Compiler
from ..compiler.port_map import Endpoint, PortMap
from .network_db import NetworkDatabase, plan_in_host_order

STORE_FORMAT = 1
_APPLICATION = int.from_bytes(b"svnt")
_TABLES = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {STORE_FORMAT};
CREATE TABLE networks (name TEXT PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE fabric (id INTEGER PRIMARY KEY CHECK (id = 1), record TEXT NOT NULL);
COMMIT;
"""


class StoreError(Exception):
    """The store cannot be written."""


@dataclass(frozen=True)
class _NetworkRecord:
    """A row of the table ``networks``. The fields' names are part of the store's format."""

    planned: NetworkPlan
    endpoints: tuple[Endpoint, ...]
    installed: Embedding
    numbering: Numbering


@dataclass(frozen=True)
class _SubstrateRecord:
    """The one row of the table ``fabric``. The fields' names are part of the store's format.

    ``suspects`` are the links that were down or waiting.
    """

    ports: tuple[tuple[str, str, int], ...]
    drained: Failure
    avoided: frozenset[str]
    suspects: frozenset[str]
    label_position: int
    last_endpoint: int


_NETWORK, _SUBSTRATE = TypeAdapter(_NetworkRecord), TypeAdapter(_SubstrateRecord)


@dataclass(frozen=True)
class Snapshot:
    """What a controller starts from.

    Its ``compiler`` yields the rules that the switches were last given. ``recently_failed`` are the
    links that were down or waiting, and None at the very first start.
    """

    database: NetworkDatabase
    compiler: Compiler
    recently_failed: frozenset[str] | None = None

    @classmethod
    def of(cls, plan: Plan, port_map: PortMap, recovery: Recovery | None) -> "Snapshot":
        """Return the snapshot for a first start with the accepted networks of ``plan``."""
        planned = Plan(plan.substrate, tuple(each for each in plan.networks if each.accepted))
        return cls(
            NetworkDatabase(planned, State.of(planned), port_map, recovery), Compiler(port_map)
        )


class Store:
    """The store's file, which only one controller may have open at a time.

    Raises:
        InputError: it cannot be opened, is in use, or is not a store that this release reads.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._networks: Mapping[str, NetworkRules] = {}
        self._substrate_record: _SubstrateRecord | None = None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # It is never closed: that would also drop SQLite's own locks on the file.
            fcntl.flock(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._connection = sqlite3.connect(path, check_same_thread=False)
            if not _is_store(path, self._connection):
                self._connection.executescript(_TABLES)
            self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        except BlockingIOError:
            raise InputError(f"{path}: another controller is using it") from None
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"{path}: cannot use it as the store: {cause}") from None

    def load(self, port_map: PortMap, recovery: Recovery | None) -> Snapshot | None:
        """Return what :func:`load_snapshot` does. Later saves write only what differs from it."""
        snapshot = load_snapshot(self.path, port_map, recovery)
        self._networks = snapshot.compiler.committed if snapshot else {}
        return snapshot

    def save(
        self, database: NetworkDatabase, compiler: Compiler, recently_failed: Set[str]
    ) -> None:
        """Write ``database``, which must be the last that ``compiler`` compiled.

        Raises:
            StoreError: the file cannot be written, and is as it was.
        """
        port_map, networks = database.port_map, compiler.latest
        substrate_record = _SubstrateRecord(
            tuple((*place, port) for place, port in port_map.ports.items()),
            database.drained,
            database.avoided,
            frozenset(recently_failed),
            compiler.allocator.position,
            port_map.last_number,
        )
        gone = [(name,) for name in self._networks if name not in networks]
        changed = [
            (each.name, _network_json(each, port_map, networks[each.name]))
            for each in database.planned.networks
            if networks[each.name] is not self._networks.get(each.name)
        ]
        if gone or changed or substrate_record != self._substrate_record:
            record = _SUBSTRATE.dump_json(substrate_record).decode()
            try:
                with self._connection as connection:
                    connection.executemany("DELETE FROM networks WHERE name = ?", gone)
                    connection.executemany("REPLACE INTO networks VALUES (?, ?)", changed)
                    connection.execute("REPLACE INTO fabric VALUES (1, ?)", [record])
            except sqlite3.Error as error:
                raise StoreError(f"{self.path} cannot be written: {error}") from None
        self._networks, self._substrate_record = networks, substrate_record


def _network_json(planned: NetworkPlan, port_map: PortMap, compiled: NetworkRules) -> str:
    request = planned.request
    options = to_jsonable_python(dict(request.options), serialize_unknown=True)
    network = _NetworkRecord(
        replace(planned, request=replace(request, options=options)),
        tuple(port_map.endpoints[request.name, node.name] for node in request.nodes),
        compiled.embedding,
        compiled.numbering,
    )
    return _NETWORK.dump_json(network, warnings=False).decode()


def _is_store(path: Path, connection: sqlite3.Connection) -> bool:
    """Return False for an empty database, and raise for any other that is not a store."""
    application, version, objects = (
        connection.execute(question).fetchone()[0]
        for question in ("PRAGMA application_id", "PRAGMA user_version", "PRAGMA schema_version")
    )
    if objects and application != _APPLICATION:
        raise InputError(f"{path}: this database is not a survnet store; name another file")
    if version > STORE_FORMAT:
        raise InputError(
            f"{path}: this survnet reads stores of format {STORE_FORMAT} and older, not {version}"
        )
    return bool(objects)


def load_snapshot(path: Path, port_map: PortMap, recovery: Recovery | None) -> Snapshot | None:
    """Return what a store holds, on the switches of ``port_map``; None if nothing was saved.

    Raises:
        InputError: the store is damaged, or its networks do not fit the substrate.
    """
    try:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("BEGIN")
            rows = connection.execute("SELECT record FROM networks").fetchall()
            networks = [_NETWORK.validate_json(record) for (record,) in rows]
            row = connection.execute("SELECT record FROM fabric").fetchone()
        substrate_record = row and _SUBSTRATE.validate_json(row[0])
    except (sqlite3.Error, ValidationError) as error:
        raise InputError(f"{path}: the store is damaged: {str(error).splitlines()[0]}") from None
    try:
        return (
            _snapshot(networks, substrate_record, port_map, recovery) if substrate_record else None
        )
    except (InputError, CapacityError) as error:
        raise InputError(
            f"{path}: its networks do not fit the scenario's substrate: {error}; "
            "start with the earlier substrate and remove them, or name another store"
        ) from None


def _snapshot(
    networks: list[_NetworkRecord],
    substrate_record: _SubstrateRecord,
    port_map: PortMap,
    recovery: Recovery | None,
) -> Snapshot:
    substrate = port_map.substrate
    for network in networks:
        _check_fits_substrate(port_map, network)
    found = {
        (switch, link): port
        for switch, link, port in substrate_record.ports
        if link in substrate.link_index and switch in substrate.link(link).ends
        if (switch, port) not in port_map.links
    }
    hosts = (host for network in networks for host in network.endpoints)
    port_map = port_map.with_endpoints(
        (*port_map.endpoints.values(), *hosts), substrate_record.last_endpoint
    )
    port_map = port_map.with_ports({**found, **port_map.ports})
    planned = plan_in_host_order(port_map, (network.planned for network in networks))
    current = planned.with_embeddings({each.planned.name: each.installed for each in networks})
    links, nodes = frozenset(substrate.link_index), frozenset(substrate.node_index)
    drained = Failure(
        links=substrate_record.drained.links & links, nodes=substrate_record.drained.nodes & nodes
    )
    database = NetworkDatabase(
        planned, State.of(current), port_map, recovery, drained, substrate_record.avoided & links
    )
    compiler = Compiler(port_map)
    compiler.allocator.position = substrate_record.label_position
    compiler.resume(current, {each.planned.name: each.numbering for each in networks})
    return Snapshot(database, compiler, substrate_record.suspects & links)


def _check_fits_substrate(port_map: PortMap, network: _NetworkRecord) -> None:
    """Raise ``InputError`` if the substrate lacks something that ``network`` names."""
    substrate = port_map.substrate
    for node in network.planned.request.nodes:
        for name in (*node.locations, network.installed.nodes[node.name].primary):
            substrate.node(name)
    for embedding in filter(None, (network.planned.embedding, network.installed)):
        for path in (path for link in embedding.links for path in link.paths):
            for hop, name in enumerate(path.links):
                if set(substrate.link(name).ends) != set(path.nodes[hop : hop + 2]):
                    raise InputError(f"link {name!r} has other ends now")
    for host in network.endpoints:
        for switch, port in host.attachment.ports.items():
            if link := port_map.links.get((switch, port)):
                raise InputError(f"port {port} of {switch!r} is for both {host} and link {link}")
