"""The Ryu-API app: it turns the library's events into calls on a manager's fabric.

It runs on os-ken, or as ``ryu-manager --config-file FILE survnet.controller.app``.
"""

from typing import Any

from ..topologies.model.deployment import Deployment
from .assembly import ControllerAssembly
from .openflow.decode import port_is_up
from .openflow.ryu_compat import App, handler, ofp, ofp_event
from .openflow.session import Session
from .runtime.journal import ControllerFault, Notice

_MAIN, _DEAD = handler.MAIN_DISPATCHER, handler.DEAD_DISPATCHER


class SurvnetApp(App):
    """Connects switches to the ``core`` that its launcher passes, or Ryu's options describe."""

    OFP_VERSIONS = (ofp.OFP_VERSION,)

    def __init__(self, *args: Any, core: ControllerAssembly | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if core is None:
            from .ryu_options import configured

            core = configured()
        self._core, self._fabric, self._report = core, core.manager.fabric, core.manager.report
        port_map = core.manager.books.port_map
        self._deployment = port_map.deployment or Deployment()
        self._names = {dpid: switch for switch, dpid in port_map.dpids.items()}
        self._sessions: dict[Any, Session] = {}

    def start(self) -> None:
        """Start the library's event loop, and the controller."""
        super().start()
        self._core.start()

    @handler.set_ev_cls(ofp_event.EventOFPStateChange, [_MAIN, _DEAD])
    def _state_changed(self, event: Any) -> None:
        datapath = event.datapath
        if event.state == _DEAD:
            if session := self._sessions.pop(datapath, None):
                self._fabric.disconnect(session.switch, session)
                session.close()
        elif (switch := self._names.get(datapath.id)) is None:
            self._report(Notice("ignored", f"no node has the datapath id {datapath.id:016x}"))
        else:
            for session in self._sessions.values():
                if session.switch == switch:
                    session.hang_up()
            session = self._sessions[datapath] = Session(datapath, switch, self._deployment)
            ports = {number: port_is_up(port) for number, port in list(datapath.ports.items())}
            self._fabric.connect(switch, session, ports)
            if self._core.discovery:
                for port in ports:
                    self._core.discovery.port_changed(switch, port)

    @handler.set_ev_cls(ofp_event.EventOFPPortStatus, _MAIN)
    def _port_changed(self, event: Any) -> None:
        message, port = event.msg, event.msg.desc
        if session := self._sessions.get(message.datapath):
            up = None if message.reason == ofp.OFPPR_DELETE else port_is_up(port)
            self._fabric.port_changed(session.switch, port.port_no, up)
            if self._core.discovery:
                self._core.discovery.port_changed(session.switch, port.port_no)

    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, _MAIN)
    def _packet_came(self, event: Any) -> None:
        message = event.msg
        if self._core.discovery and (session := self._sessions.get(message.datapath)):
            port = message.match["in_port"]
            self._core.discovery.heard(session.switch, port, bytes(message.data))

    @handler.set_ev_cls(
        [
            ofp_event.EventOFPBarrierReply,
            ofp_event.EventOFPErrorMsg,
            ofp_event.EventOFPFlowStatsReply,
            ofp_event.EventOFPGroupDescStatsReply,
            ofp_event.EventOFPGroupFeaturesStatsReply,
            ofp_event.EventOFPMeterConfigStatsReply,
            ofp_event.EventOFPMeterFeaturesStatsReply,
        ],
        _MAIN,
    )
    def _answered(self, event: Any) -> None:
        session = self._sessions.get(event.msg.datapath)
        if session is not None and (stray := session.receive(event.msg)):
            self._report(ControllerFault(stray))
