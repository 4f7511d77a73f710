"""The Ryu-API app: it turns the library's events into calls on a :class:`Manager`'s fabric."""

from typing import Any

from os_ken.base import app_manager
from os_ken.controller import ofp_event
from os_ken.controller.handler import DEAD_DISPATCHER, MAIN_DISPATCHER, set_ev_cls

from .journal import Fault
from .manager import Manager
from .openflow import VERSION, OpenFlowChannel, port_is_up


class SurvnetApp(app_manager.OSKenApp):
    """Connects switches to the ``manager`` that its launcher passes."""

    OFP_VERSIONS = (VERSION,)

    def __init__(self, *args: Any, manager: Manager, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._manager = manager
        self._names = {dpid: switch for switch, dpid in manager.wiring.dpids.items()}
        self._channels: dict[Any, OpenFlowChannel] = {}

    @set_ev_cls(ofp_event.EventOFPStateChange, [MAIN_DISPATCHER, DEAD_DISPATCHER])
    def _state_changed(self, event: Any) -> None:
        datapath, fabric = event.datapath, self._manager.fabric
        switch = self._names.get(datapath.id)
        if event.state == DEAD_DISPATCHER:
            if switch is not None and (channel := self._channels.pop(datapath, None)):
                fabric.disconnect(switch, channel)
                channel.close()
        elif switch is None:
            self._manager.journal.write(Fault(f"no switch has the datapath id {datapath.id:#x}"))
        else:
            channel = self._channels[datapath] = OpenFlowChannel(datapath, switch)
            ports = {number: port_is_up(port) for number, port in list(datapath.ports.items())}
            fabric.connect(switch, channel, ports)

    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def _port_changed(self, event: Any) -> None:
        message, datapath = event.msg, event.msg.datapath
        if datapath in self._channels:
            up = message.reason != datapath.ofproto.OFPPR_DELETE and port_is_up(message.desc)
            self._manager.fabric.port_changed(self._names[datapath.id], message.desc.port_no, up)

    @set_ev_cls(
        [
            ofp_event.EventOFPBarrierReply,
            ofp_event.EventOFPErrorMsg,
            ofp_event.EventOFPFlowStatsReply,
            ofp_event.EventOFPGroupDescStatsReply,
            ofp_event.EventOFPMeterConfigStatsReply,
        ],
        MAIN_DISPATCHER,
    )
    def _answered(self, event: Any) -> None:
        channel = self._channels.get(event.msg.datapath)
        if channel is not None and (stray := channel.receive(event.msg)):
            self._manager.journal.write(Fault(stray))
