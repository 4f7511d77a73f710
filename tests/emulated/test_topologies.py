"""Topology files in the emulation, and under a stock ``mn``."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from support.topology_files import AWKWARD, SHELLY, public

from survnet.emulation import topo
from survnet.emulation.doctor import PRIVATE, environment, sandbox_command

pytestmark = pytest.mark.emulated


def fail_over(survnet, source, places, network="net", nodes=("x", "y")):
    """Cut the link under a protected virtual link, then its twin too, and return the results."""
    scenario = {
        "substrate": {"source": str(source)},
        "networks": [
            {
                "name": network,
                "scheme": "path",
                "disjoint": "link",
                "nodes": {
                    node: {"locations": [at]} for node, at in zip(nodes, places, strict=True)
                },
                "links": [{"ends": nodes, "bandwidth": 1}],
            }
        ],
        # Without recovery, only the planned twin can carry the traffic.
        "recovery": "none",
        "experiment": {
            "probe_interval": "5ms",
            "events": [{"at": at, "fail": {"link_under": [network, *nodes]}} for at in (0.1, 0.3)],
        },
    }
    (survnet.folder / "s.yaml").write_text(json.dumps(scenario))
    results = survnet.json("run", "s.yaml", "-o", "out")
    primary, backup = results["plan"]["networks"][0]["links"][0]["paths"]
    assert primary["nodes"] == backup["nodes"] == list(places)
    assert primary["links"] != backup["links"]
    assert [(e["target"]["links"], e["links"][0]["outcome"]) for e in results["events"]] == [
        (primary["links"], "protected"),
        (backup["links"], "lost"),
    ]
    return results


def test_a_zoo_network_fails_over_to_the_twin_of_a_link(survnet):
    fail_over(survnet, public("zoo-gml/AttMpls.gml"), ("LA03", "PHNX"))


def test_awkward_names_go_through_the_engine_the_emulation_and_the_outputs(survnet):
    network, nodes = "a 'b' $(touch mark)", ("NO", 'São "P" `touch mark`')
    results = fail_over(survnet, AWKWARD, ("São Paulo", SHELLY), network, nodes)
    link = results["events"][0]["links"][0]
    assert (link["network"], link["ends"]) == (network, list(nodes))
    assert (
        json.loads((survnet.folder / "out" / "results.json").read_bytes())["plan"]
        == results["plan"]
    )
    printed = survnet("embed", "s.yaml").stdout
    assert all(name in printed for name in (network, *nodes, SHELLY))
    assert not list(survnet.folder.rglob("mark"))


# mn raises the machine's limits as it starts, and on an error deletes files in /tmp and the home
# folder and kills programs by name. In here it can reach none of those.
SEALED = f"""
set -e
cp "$0" {PRIVATE}/custom.py; cd {PRIVATE}
mount --bind -o ro /proc/sys /proc/sys
mount --bind {PRIVATE} /run
export HOME=$PWD OVS_RUNDIR=$PWD OVS_DBDIR=$PWD OVS_LOGDIR=$PWD
ovsdb-tool create
ovsdb-server --detach --remote=punix:db.sock -voff
ovs-vswitchd --detach --disable-system -voff
mount --bind -o ro /tmp /tmp
exec "$@" --custom custom.py --switch ovs,datapath=user --controller none
"""


@pytest.mark.parametrize("written", [True, False], ids=["a written file", "our module"])
def test_stock_mn_builds_the_substrate(survnet, written):
    mn = shutil.which("mn", path=environment()["PATH"])
    if written:
        survnet("topology", "convert", AWKWARD, "-o", "custom.py")
        words = [survnet.folder / "custom.py", mn, "--topo", "survnet"]
    else:
        words = [topo.__file__, sys.executable, mn, "--topo", f"survnet,{AWKWARD}"]
    done = subprocess.run(
        [*sandbox_command(7), "bash", "-c", SEALED, *words],
        input="links\nexit\n",
        env=environment(),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    links = re.findall(r"([sh]\d)-eth\d<->(s\d)-eth\d \(OK OK\)", done.stdout + done.stderr)
    assert sorted("".join(sorted(ends)) for ends in links) == [
        *(f"h{number}s{number}" for number in range(1, 8)),
        *("s1s2", "s1s7", "s2s3", "s3s4", "s3s4", "s3s5", "s5s6", "s6s7"),
    ]
