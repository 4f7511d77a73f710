"""Play events on a small emulated network."""

from support.builders import LADDER, request, scenario, substrate
from survnet.emulation import run
from survnet.topologies import Experiment, Recovery

GROUND = substrate(LADDER, ef={"cost": 1.5})
BOTH = request(name="safe", x="a", y="d"), request("xy", "plain", "unprotected", x="a", y="d")
# However busy the machine, the switches are to be done before the controller steps in.
PATIENT = Recovery(hold_off=0.5)


def play(*events, ground=GROUND, networks=BOTH, recovery=PATIENT, progress=None, **keys):
    experiment = Experiment(events=events, probe_interval=0.005, **keys)
    results = run(
        scenario(ground, *networks, recovery=recovery, experiment=experiment), progress=progress
    )
    assert results.complete, results.errors
    return results


def outcomes(results):
    assert results.ok, [(str(event), *map(str, event.links)) for event in results.events]
    return [" ".join(link.outcome for link in event.links) for event in results.events]
