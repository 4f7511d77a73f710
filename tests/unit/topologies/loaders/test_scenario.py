import pytest
from support.builders import crash, cut

from survnet.algorithms import embed
from survnet.topologies import (
    Exec,
    Fail,
    HostOf,
    InputError,
    LinkUnder,
    Repair,
    SetController,
    load_scenario,
)

GOOD = """\
substrate:
  nodes: [a, b, c]
  links:
    - {ends: [a, b], bandwidth: 1G}
    - {ends: [b, c], cost: 2}
    - {ends: [c, a], delay: 2ms}
networks:
  - name: bank
    scheme: path
    nodes:
      hq: {locations: [a], address: 10.1.1.1}
      dc: {cpu: 5}
    links:
      - {ends: [hq, dc], bandwidth: 500 Mbps}
experiment:
  events:
    - {at: 50ms, fail: {link: [b, a]}}
    - {at: 1, fail: {node: c}}
    - {at: 2s, repair: all}
    - {at: 3s, fail: {link_under: [bank, hq, dc]}}
    - {at: 4s, fail: {host_of: bank/dc}}
    - {at: 5s, repair: {node: c}}
    - {at: 6s, controller: stop}
    - {at: 7s, exec: {node: bank/hq, command: [ping, -c, 3, 10.0.0.1]}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reads_figures_and_every_kind_of_event(load, encoding):
    scenario = load(GOOD.replace("\n", "\r\n"), encoding)
    assert [(k.bandwidth, k.cost, k.delay) for k in scenario.substrate.links] == [
        (1000, 1, 0),
        (1000, 2, 0),
        (1000, 1, 0.002),
    ]
    assert scenario.networks[0].links[0].bandwidth == 500
    assert scenario.experiment.events == (
        Fail(0.05, cut("ab")),
        Fail(1, crash("c")),
        Repair(2),
        Fail(3, LinkUnder("bank", ("hq", "dc"))),
        Fail(4, HostOf("bank", "dc")),
        Repair(5, crash("c")),
        SetController(6, "stop"),
        Exec(7, "bank", "hq", ("ping", "-c", "3", "10.0.0.1")),
    )
    assert any("1000 Mbit/s" in notice for notice in scenario.notices)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost: 2", "cots: 2", r":5: .*unknown key 'cots'; did you mean 'cost'"),
        ("1G", "-1", ":4: .*negative"),
        ("1G", ".nan", ":4: .*expected a bandwidth"),
        ("1G", "10 MB/s", "bytes"),
        ("[b, c], cost", "[b, x], cost", ":5: the substrate has no node 'x'"),
        ("locations: [a]", "locations: [z]", ":11: .*no node 'z'"),
        ("[hq, dc], band", "[hq, hq], band", "joins a node to itself"),
        ("10.1.1.1", "10.1.1", ":11: .*IPv4"),
        ("[a, b, c]", "[a, b, b]", "given twice"),
        ("{cpu: 5}", "{cpu: 5, cpu: 6}", ":12: the key 'cpu' is given twice"),
        ("bank/dc", "bank/db", ":21: .*did you mean 'bank/dc'"),
        ("repair: all", "repair: all, controller: stop", "exactly one"),
        ("[ping, -c, 3, 10.0.0.1]", "ping x", "expected a list"),
        ("substrate:", "format: 2\nsubstrate:", "upgrade survnet"),
        ("scheme: path", "scheme: paht", ":8: .*did you mean 'path'"),
        ("scheme: path", "scheme: path\n    disjoint: edge", "'node' or 'link'"),
        ("scheme: path", "scheme: path\n    solver: best", "no solver 'best'"),
        ("[a, b, c]", "[a, b, c", "not valid YAML"),
        (GOOD, "", "empty"),
        ("cost: 2", "cost: 2, Cost: 3", ":5: .*the key 'cost' is given twice"),
        ("cost: 2", "COST: -2", ":5: .*negative"),
        ("scheme: path", "shceme: path", ":9: .*unknown key 'shceme'; did you mean 'scheme'"),
        ("controller: stop", "controller: stpo", ":23: .*did you mean 'stop'"),
        ("link: [b, a]", "link: a--d", ":17: the substrate has no link 'a--d'"),
        ("{cpu: 5}", "[" * 50, ":12: nested more than 40"),
        ("{cpu: 5}", "&self [*self]", ":12: no finished &self"),
        ("experiment:", "---\nexperiment:", ":15: a second document"),
    ],
)
def test_bad_input_names_its_cause(load, old, new, message):
    assert old in GOOD
    with pytest.raises(InputError, match=message):
        embed(load(GOOD.replace(old, new)))


def test_letter_case_and_stray_spaces_change_nothing(load):
    typed = GOOD + "Recovery: {Hold-Off: 1s, MODEL: ' Priority'}"
    for key in "substrate", "links", "ends", "bandwidth", "locations", "link_under", "scheme":
        typed = typed.replace(f"{key}:", f"{key.title()} :")
    scenario = load(typed.replace("stop", "STOP").replace("[a]", "[' a ']").replace("path", "Path"))
    clean = load(GOOD + "recovery: {hold_off: 1s, model: priority}")
    assert (scenario.experiment, scenario.recovery) == (clean.experiment, clean.recovery)
    assert embed(scenario).networks[0].embedding == embed(clean).networks[0].embedding


def test_anchors_and_merges(load):
    text = "[&one {ends: [&a a, b], cost: 2, delay: 1}, {<<: *one, cost: 3}, {ends: [*a, c]}]"
    links = load(f"substrate: {{nodes: [a, b, c], links: {text}}}\nnetworks: []").substrate.links
    assert [(k.name, k.cost, k.delay) for k in links] == [
        ("a--b", 2, 1),
        ("a--b#2", 3, 1),
        ("a--c", 1, 0),
    ]


def test_names_stay_text(load):
    scenario = load("substrate: {nodes: [NO, 010, 1e3, null, Köln]}\nnetworks: []")
    assert list(scenario.substrate.node_index) == ["NO", "010", "1e3", "null", "Köln"]


def test_parallel_links_are_distinct_and_loops_are_dropped(load):
    text = "substrate: {nodes: [a, b], links: [{ends: [a, b]}, {ends: [b, a]}, {ends: [a, a]}]}\n"
    text += "networks: []\nexperiment: {events: [{at: 0, fail: {link: %s}}]}"
    scenario = load(text % "'a--b#2'")
    assert list(scenario.substrate.link_index) == ["a--b", "a--b#2"]
    assert "dropped the link from a to itself" in scenario.notices
    with pytest.raises(InputError, match="name one of"):
        load(text % "[a, b]")


def test_aliases_cannot_blow_up(load):
    lines = ["k0: &k0 [x, x]"] + [f"k{i}: &k{i} [*k{i - 1}, *k{i - 1}]" for i in range(1, 30)]
    with pytest.raises(InputError, match="counting aliases"):
        load("\n".join(lines))


def test_risk_groups_come_from_the_links_and_from_the_substrate(load):
    text = GOOD.replace("cost: 2", "risk_groups: duct")
    text = text.replace("networks:", "  risk_groups: {duct: [[b, a]], bridge: [c--a]}\nnetworks:")
    assert load(text).substrate.risk_groups == {"duct": {"a--b", "b--c"}, "bridge": {"c--a"}}
    with pytest.raises(InputError, match=r":7: the substrate has no link 'c--b'; did you mean"):
        load(text.replace("c--a", "c--b"))


def test_a_scenario_keeps_the_text_of_its_files(load, tmp_path):
    requests = "networks: [{name: n, scheme: path, nodes: [x], links: [], arrival: 0, lifetime: 1}]"
    (tmp_path / "r.yaml").write_text(requests)
    text = GOOD + "simulation: {requests: {file: r.yaml}}"
    assert list(load(text, "utf-16").files.items()) == [("s.yaml", text), ("r.yaml", requests)]
