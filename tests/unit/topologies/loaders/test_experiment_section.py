"""The ``experiment`` section of a scenario file."""

import pytest
from support.builders import cut

from survnet.topologies import (
    AddNetwork,
    Bfd,
    Campaign,
    Expectation,
    Fail,
    Flap,
    InputError,
    Load,
    load_scenario,
)

HEAD = """substrate:
  nodes: [a, b, c]
  links: [{ends: [a, b]}, {ends: [b, c]}, {ends: [c, a]}]
  risk_groups: {duct: [[a, b], [c, a]]}
networks:
  - {name: n, scheme: path, nodes: [x, y], links: [{ends: [x, y], bandwidth: 10}]}
experiment:
"""
OTHER = "{name: m, scheme: path, nodes: [x, y], links: [{ends: [x, y], bandwidth: 1}]}"


def load(tmp_path, *lines):
    (tmp_path / "s.yaml").write_text(HEAD + "".join(f"  {line}\n" for line in lines))
    return load_scenario(tmp_path / "s.yaml").experiment


def test_the_file_says_it_all(tmp_path):
    experiment = load(
        tmp_path,
        *(
            "detection: BFD",
            "bfd: {interval: 20ms}",
            "campaign: {fail: Links, sample: 2}",
            "events:",
        ),
        "- {at: 1, fail: {link: [b, a], manner: one_way}}",
        "- {at: 1.01, fail: {risk_group: duct}, wait: no}",
        "- {at: 2, flap: {link: b--c, down: 50ms}, expect: {max_loss: 3}}",
        f"- {{at: 3, add: {OTHER}}}",
        "- {at: 4, load: {from: m/y, to: m/x, rate: 1G}, expect: {min_throughput: 500k}}",
        "- {at: 5, remove: m}",
        "- {at: 6, add: m}",
    )
    assert (experiment.bfd, experiment.campaign) == (Bfd(interval=0.02), Campaign(sample=2))
    assert experiment.events[:3] == (
        Fail(1, cut("ab"), manner="one_way", origin="b"),
        Fail(1.01, cut("ab", "ca"), wait=False),
        Flap(2, cut("bc"), down=0.05),
    )
    assert experiment.events[3].network.origin.endswith("s.yaml:15")
    assert experiment.events[4::2] == (Load(4, "m", "y", "x", rate=1000), AddNetwork(6, "m"))
    assert experiment.expect == (
        Expectation(at=2, max_loss=3),
        Expectation(at=4, load="m/y to x", min_throughput=0.5),
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("events: [{at: 1, fail: {node: a, manner: silent}}]", "only with `detection: bfd`"),
        ("events: [{at: 1, fail: {node: a, manner: one_way}}]", "only links can fail one way"),
        ("events: [{at: 1, flap: {node: a}}]", "only links can flap"),
        ("events: [{at: 1, flap: {link: a--b, count: 900}}]", "lasts at most 60 s"),
        ("events: [{at: 1, fail: {risk_group: dict}}]", "did you mean 'duct'"),
        ("events: [{at: 1, fail: {node: a}, wait: false}]", "must follow another"),
        ("events: [{at: 1, repair: all, wait: false}]", "only a failure"),
        ("events: [{at: 1, load: {from: n/x, to: x}}]", "two different nodes"),
        ("events: [{at: 1, load: {from: n/x, to: z}}]", "has no node 'z'"),
        ("events: [{at: 1, add: n}]", "there already"),
        ("events: [{at: 1, remove: n}, {at: 2, remove: n}]", "not there at 2 s"),
        ("events: [{at: 1, controller: stop}, {at: 2, remove: n}]", "while the controller runs"),
        (f"events: [{{at: 2, add: {OTHER}}}, {{at: 1, fail: {{host_of: m/x}}}}]", "not there at 1"),
        (f"events: [{{at: 1, add: {OTHER.replace('[x, y], b', '[x, z], b')}}}]", "no node 'z'"),
        ("bfd: {interval: 5ms}", "need `detection: bfd`"),
        ("campaign: {fail: nodes, manner: one_way}", "only links"),
        ("campaign: {fail: link}", "links"),
        ("capture: {links: [b--a]}", "no link 'b--a'"),
        ("expect: {network: n}", "at least one of"),
        ("expect: {network: m, max_loss: 1}", "no network 'm'"),
        ("expect: {link: [x, y], max_loss: 1}", "network too"),
        ("expect: {min_throughput: 1}", "needs a load"),
    ],
)
def test_a_wrong_experiment_names_its_line(tmp_path, line, cause):
    with pytest.raises(InputError, match=r"s\.yaml:[78]: ") as error:
        load(tmp_path, line)
    assert cause in str(error.value)
