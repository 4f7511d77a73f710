"""Rules as OpenFlow 1.3 messages. No other module builds or reads one."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar

from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from .channel import Batch, DisconnectedError, Inventory, SwitchError
from .rules import (
    IPV4,
    MPLS,
    STEERING_TABLE,
    Action,
    Flow,
    FlowKey,
    Group,
    Match,
    Output,
    PushLabel,
    SetLabel,
    ToGroup,
)

VERSION: int = ofp.OFP_VERSION
COOKIE = int.from_bytes(b"survnet\0")
_EVERY_BIT = 2**64 - 1
Result = TypeVar("Result")


def port_is_up(port: Any) -> bool:
    """Return whether a described port forwards, as fast-failover groups judge it."""
    down = port.config & ofp.OFPPC_PORT_DOWN or port.state & ofp.OFPPS_LINK_DOWN
    return bool(port.state & ofp.OFPPS_LIVE and not down)


def _action(action: Action) -> Any:
    if isinstance(action, Output):
        return parser.OFPActionOutput(action.port)
    if isinstance(action, ToGroup):
        return parser.OFPActionGroup(action.group)
    if isinstance(action, SetLabel):
        return parser.OFPActionSetField(mpls_label=action.label)
    if isinstance(action, PushLabel):
        return parser.OFPActionPushMpls(MPLS)
    return parser.OFPActionPopMpls(IPV4)


def _flow_mod(datapath: Any, key: FlowKey, flow: Flow | None) -> Any:
    """Add or replace a flow; with None, delete it."""
    instructions = []
    if flow is not None and flow.meter is not None:
        instructions.append(parser.OFPInstructionMeter(flow.meter))
    if flow is not None and flow.actions:
        actions = [_action(action) for action in flow.actions]
        instructions.append(parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions))
    if flow is not None and flow.at_node is not None:
        instructions.append(parser.OFPInstructionWriteMetadata(flow.at_node, _EVERY_BIT))
        instructions.append(parser.OFPInstructionGotoTable(STEERING_TABLE))
    fields = {name: value for name, value in key.match._asdict().items() if value is not None}
    return parser.OFPFlowMod(
        datapath,
        cookie=COOKIE,
        table_id=key.table,
        command=ofp.OFPFC_DELETE_STRICT if flow is None else ofp.OFPFC_ADD,
        priority=key.priority,
        out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY,
        match=parser.OFPMatch(**fields),
        instructions=instructions,
    )


def _group_mod(datapath: Any, command: int, number: int, group: Group) -> Any:
    buckets = [
        parser.OFPBucket(
            bucket.weight, bucket.watch_port, actions=list(map(_action, bucket.actions))
        )
        for bucket in group
    ]
    kind = ofp.OFPGT_SELECT if any(bucket.weight for bucket in group) else ofp.OFPGT_FF
    return parser.OFPGroupMod(datapath, command, kind, number, buckets)


def _meter_mod(datapath: Any, command: int, number: int, rate: int) -> Any:
    # A tenth of a second's burst, and at least a few whole frames.
    bands = [parser.OFPMeterBandDrop(rate, max(rate // 10, 64))] if rate else []
    return parser.OFPMeterMod(datapath, command, ofp.OFPMF_KBPS | ofp.OFPMF_BURST, number, bands)


def _messages(datapath: Any, batch: Batch) -> Iterator[Any]:
    for command, meters in (
        (ofp.OFPMC_ADD, batch.new_meters),
        (ofp.OFPMC_MODIFY, batch.changed_meters),
    ):
        yield from (_meter_mod(datapath, command, *meter) for meter in meters.items())
    for number, group in batch.new_groups.items():
        if group[0].weight:
            yield parser.OFPBarrierRequest(datapath)  # its buckets name the groups before it
        yield _group_mod(datapath, ofp.OFPGC_ADD, number, group)
    for number, group in batch.changed_groups.items():
        yield _group_mod(datapath, ofp.OFPGC_MODIFY, number, group)
    if batch.flows and (batch.new_groups or batch.changed_groups or batch.new_meters):
        yield parser.OFPBarrierRequest(datapath)  # a flow may name only what exists
    for key, flow in batch.flows.items():
        yield _flow_mod(datapath, key, flow)
    if batch.flows and batch.old_flows:
        yield parser.OFPBarrierRequest(datapath)
    for key in batch.old_flows:
        yield _flow_mod(datapath, key, None)
    for number in batch.old_groups:
        yield _group_mod(datapath, ofp.OFPGC_DELETE, number, ())
    for number in batch.old_meters:
        yield _meter_mod(datapath, ofp.OFPMC_DELETE, number, 0)


@dataclass
class _Request:
    """Messages that end in a barrier, with the answers to them so far."""

    future: Future[Any]
    finish: Callable[[list[Any]], Any]
    messages: dict[int, Any]
    replies: list[Any] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


class OpenFlowChannel:
    """A :class:`~.channel.Channel` over a Ryu-API datapath. The app feeds it the replies."""

    def __init__(self, datapath: Any, switch: str) -> None:
        self._datapath, self._switch = datapath, switch
        self._lock = threading.Lock()
        self._requests: dict[int, _Request] = {}  # by the id of the closing barrier
        self._closed = False

    def apply(self, batch: Batch) -> Future[None]:
        """Send ``batch``. The future ends when the switch has confirmed all of it."""
        return self._request(list(_messages(self._datapath, batch)), lambda replies: None)

    def inventory(self) -> Future[Inventory]:
        """Ask which of our flows, and which groups and meters, the switch has."""
        flows = parser.OFPFlowStatsRequest(self._datapath, cookie=COOKIE, cookie_mask=_EVERY_BIT)
        others = parser.OFPGroupDescStatsRequest, parser.OFPMeterConfigStatsRequest
        return self._request([flows, *(ask(self._datapath) for ask in others)], _inventory)

    def _request(
        self, messages: list[Any], finish: Callable[[list[Any]], Result]
    ) -> Future[Result]:
        messages.append(parser.OFPBarrierRequest(self._datapath))
        for message in messages:
            self._datapath.set_xid(message)
            message.serialize()
        request = _Request(Future(), finish, {message.xid: message for message in messages})
        with self._lock:
            self._requests[messages[-1].xid] = request
        if self._closed or not self._datapath.send(b"".join(m.buf for m in messages)):
            self.close()
        return request.future

    def receive(self, reply: Any) -> str | None:
        """Take a barrier reply, statistics or an error. Returns an error that no request owns."""
        with self._lock:
            request = next((r for r in self._requests.values() if reply.xid in r.messages), None)
            if isinstance(reply, parser.OFPErrorMsg):
                if request is None:
                    return f"switch {self._switch} reported {_error_name(reply)}"
                sent = request.messages[reply.xid]
                request.errors.append(f"{_error_name(reply)} for {_summary(sent)}")
            elif request is not None:
                request.replies.append(reply)
            if request is None or self._requests.pop(reply.xid, None) is None:
                return None
        if request.errors:
            more = f", and {len(request.errors) - 1} more errors" if request.errors[1:] else ""
            text = f"switch {self._switch} answered {request.errors[0]}{more}"
            request.future.set_exception(SwitchError(text))
        else:
            request.future.set_result(request.finish(request.replies))
        return None

    def close(self) -> None:
        """Fail all that is unanswered: the connection has ended."""
        with self._lock:
            self._closed = True
            requests, self._requests = self._requests, {}
        for request in requests.values():
            request.future.set_exception(DisconnectedError(f"switch {self._switch} disconnected"))


def _inventory(replies: list[Any]) -> Inventory:
    inventory = Inventory()
    for reply in replies:
        if isinstance(reply, parser.OFPFlowStatsReply):
            for flow in reply.body:
                match = Match._make(flow.match.get(name) for name in Match._fields)
                inventory.flows[FlowKey(flow.table_id, flow.priority, match)] = None
        elif isinstance(reply, parser.OFPGroupDescStatsReply):
            inventory.groups.update(dict.fromkeys(group.group_id for group in reply.body))
        elif isinstance(reply, parser.OFPMeterConfigStatsReply):
            inventory.meters.update(dict.fromkeys(meter.meter_id for meter in reply.body))
    return inventory


def _error_name(error: Any) -> str:
    return str(ofp.ofp_error_code_to_str(error.type, error.code))


def _summary(message: Any) -> str:
    if isinstance(message, parser.OFPFlowMod):
        return f"the flow {dict(message.match.items())} of table {message.table_id}"
    if isinstance(message, parser.OFPGroupMod):
        return f"group {message.group_id}"
    return type(message).__name__
