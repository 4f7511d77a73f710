"""Changing a running network moves as little of it as may be."""

import random
from dataclasses import replace

import pytest
from support.builders import LADDER, NEEDS, RING, crash, cut, request, substrate
from support.random_substrates import random_substrate

from survnet.algorithms import Plan, Rejection, Scheme, check_plan
from survnet.algorithms.change import Differences, change_network, differences
from survnet.algorithms.change import problem as change_problem
from survnet.algorithms.engine import BoundSolver
from survnet.algorithms.plans.editing import directed
from survnet.algorithms.resources.ledger import Ledger
from survnet.topologies import Failure, VirtualLink, VirtualNode

MESH = "ab bc cd de ef fg gh ha ac bd ce df eg fh ga hb"
VARIANTS = {
    "unprotected": ("unprotected", {}),
    "path": ("path", {}),
    "shared": ("path", {"shared": True}),
    "best-effort": ("path", {"best_effort": True}),
    "detour": ("detour", {}),
    "hybrid": ("hybrid", {}),
    "covine": ("covine", {}),
    "spare": ("spare", NEEDS["spare"]),
    "squeeze": ("squeeze", {}),
    "drone": ("drone", {}),
}
every_variant = pytest.mark.parametrize("variant", VARIANTS)
NOTHING = Failure()


def asking(variant, links="xy yz zx", **keys):
    scheme, options = VARIANTS[variant]
    return request(links, scheme=scheme, **options, **keys)


def start(ground, wanted, others=(), excluded=NOTHING):
    return BoundSolver.of(wanted).solve(ledger_of(ground, others).without(excluded), wanted)


def ledger_of(ground, networks):
    ledger = Ledger(ground)
    for network in networks:
        ledger.reserve(network.request, network.embedding)
    return ledger


def change(ground, old, wanted, others=(), excluded=NOTHING, solver=None):
    """Change a network, and require all that holds for any change."""
    ledger = ledger_of(ground, others)
    new = change_network(solver or BoundSolver.of(wanted), ledger, excluded, old, wanted)
    assert vars(replace(new.request)) == vars(replace(wanted))
    if new.accepted:
        assert check_plan(Plan(ground, (*others, new))) == []
        assert not new.embedding.optimal
        used = {
            k for link in new.embedding.links for p in link.paths if not p.pooled for k in p.links
        }
        assert used.isdisjoint(ground.dead_links(excluded))
        assert all(excluded.nodes.isdisjoint(each.hosts) for each in new.embedding.nodes.values())
    for network in others:
        ledger.release(network.request)
    assert ledger.is_empty()
    return new


def resized(wanted, bandwidth, index=0):
    links = list(wanted.links)
    links[index] = replace(links[index], bandwidth=bandwidth)
    return replace(wanted, links=tuple(links))


def words(network, index=0):
    return ["".join(path.nodes) for path in network.embedding.links[index].paths]


def with_solver(wanted, solve):
    solver = BoundSolver.of(wanted)
    return replace(solver, scheme=replace(solver.scheme, solvers={"fast": solve}))


def never(*_):
    pytest.fail("a solver was run")


@every_variant
def test_another_order_is_no_change_and_runs_no_solver(variant):
    ground, wanted = substrate(MESH), asking(variant)
    old = start(ground, wanted)
    links = tuple(replace(link, ends=link.ends[::-1]) for link in wanted.links[::-1])
    turned = replace(wanted, nodes=wanted.nodes[::-1], links=links)
    new = change(ground, old, turned, solver=with_solver(turned, never))
    assert differences(old, new) == Differences()
    back = change(ground, new, wanted, solver=with_solver(wanted, never))
    assert (back.embedding.nodes, back.embedding.links) == (
        old.embedding.nodes,
        old.embedding.links,
    )


@pytest.mark.parametrize("variant", [name for name in VARIANTS if name != "squeeze"])
@pytest.mark.parametrize("bandwidth", [2, 25])
def test_resized_links_keep_their_routes_and_reserve_what_they_need(variant, bandwidth):
    ground = substrate(MESH)
    old = start(ground, asking(variant), excluded=cut("ab"))
    new = change(ground, old, asking(variant, bandwidth=bandwidth))
    assert differences(old, new) == Differences(resized_links=(("x", "y"), ("y", "z"), ("z", "x")))
    before, after = ([p.bandwidth for k in n.embedding.links for p in k.paths] for n in (old, new))
    assert after == pytest.approx([amount * bandwidth / 10 for amount in before])


def test_spare_bandwidth_follows_the_links_that_it_protects():
    ground, wanted = substrate("ab bc ca"), request("xy yz zx", scheme="spare")
    old = start(ground, resized(wanted, 40))
    assert [link.paths[0].bandwidth for link in old.embedding.links] == [50, 50, 50]
    new = change(ground, old, wanted)
    assert [link.paths[0].bandwidth for link in new.embedding.links] == [20, 20, 20]


def test_a_narrower_slice_gives_spectrum_back():
    ground, wanted = substrate(RING), request(scheme="squeeze", bandwidth=800_000, x="a", y="d")
    old = start(ground, wanted)
    new = change(ground, old, resized(wanted, 100_000))
    assert [path.spectrum[1] for path in new.embedding.links[0].paths if path.spectrum] == [50, 50]
    assert not differences(old, new).rerouted_links


def test_only_the_link_that_has_outgrown_its_route_moves():
    ground = substrate(LADDER, bc={"bandwidth": 30}, ae={"cost": 2}, ag={"cost": 2})
    wanted = request("xy xz", scheme="unprotected", x="a", y="d", z="c")
    old = start(ground, wanted)
    new = change(ground, old, resized(wanted, 25))
    assert (words(old), words(new), words(new, 1)) == (["abcd"], ["aefd"], ["abc"])


def test_a_link_does_not_grow_beyond_the_networks_own_primary_share():
    ground = substrate(LADDER, bandwidth=1000, bc={"bandwidth": 100})
    wanted = request(scheme="detour", x="b", y="c", primary_share=0.5)
    old = start(ground, wanted)
    assert words(change(ground, old, resized(wanted, 50)))[0] == "bc"
    assert words(change(ground, old, resized(wanted, 60)))[0] != "bc"


@every_variant
def test_a_new_node_and_link_leave_the_rest_in_place(variant):
    ground = substrate(MESH)
    old = start(ground, asking(variant, "xy yz"), excluded=cut("ab"))
    new = change(ground, old, asking(variant, "xy yz zw"))
    assert differences(old, new) == Differences(added_nodes=("w",), added_links=(("z", "w"),))
    back = differences(new, change(ground, new, asking(variant, "xy yz")))
    assert back == Differences(removed_nodes=("w",), removed_links=(("z", "w"),))


@pytest.mark.parametrize("after", [name for name in VARIANTS if name != "drone"])
@pytest.mark.parametrize("before", ["unprotected", "path", "detour"])
def test_another_scheme_keeps_a_primary_that_it_would_not_choose(before, after):
    ground = substrate(LADDER)
    old = start(ground, asking(before, "xy", x="a", y="d"), excluded=cut("bc"))
    old = change(ground, old, asking("unprotected", "xy"), excluded=cut("bc", "ef"))
    old = change(ground, old, asking(before, "xy"))
    new, fresh = change(ground, old, asking(after, "xy")), start(ground, asking(after, "xy"))
    primaries = [path for path in new.embedding.links[0].paths if path.role == "primary"]
    assert tuple("aghid") in [path.nodes for path in primaries]

    def kinds(network):
        paths = network.embedding.links[0].paths
        return {(p.role, p.shared, p.pooled, p.is_lightpath, bool(p.via)) for p in paths}

    assert kinds(new) == kinds(fresh)


def test_sharing_keeps_the_backup_routes():
    ground = substrate(LADDER)
    old = start(ground, request(x="a", y="d"), excluded=cut("bc"))
    new = change(ground, old, request(shared=True))
    assert words(new) == words(old)
    assert [path.shared for path in new.embedding.links[0].paths] == [False, True]


def test_a_second_copy_is_added_and_dropped_beside_the_running_one():
    ground = substrate(MESH)
    old = start(ground, request(scheme="unprotected", x="c", y="f"))
    doubled = change(ground, old, request(scheme="drone"))
    assert [doubled.embedding.nodes[name].primary for name in "xy"] == ["c", "f"]
    assert words(doubled)[0] == words(old)[0]
    assert not differences(old, change(ground, doubled, request(scheme="unprotected")))


def test_only_the_node_that_cannot_stay_moves():
    ground = substrate("ab bc cd de ef fb", ab={"bandwidth": 10})
    old = start(ground, request("xy yz", scheme="unprotected", x="a", y="c", z="e"))
    new = change(ground, old, request("xy yz", scheme="unprotected", bandwidth=20))
    assert differences(old, new).moved_nodes == ("x",)
    assert words(new, 1) == words(old, 1)


@every_variant
def test_a_node_leaves_a_host_that_is_out_of_service(variant):
    ground, wanted = substrate(MESH), asking(variant, "xy")
    old = start(ground, wanted)
    host, *second = old.embedding.nodes["x"].hosts
    new = change(ground, old, wanted, excluded=crash(host))
    assert differences(old, new).moved_nodes == ("x",)
    assert set(second) <= set(new.embedding.nodes["x"].hosts)


def test_a_link_that_recovery_lost_is_routed_again():
    ground, wanted = substrate(MESH), request("xy yz")
    old = start(ground, wanted)
    links = replace(old.embedding.links[0], paths=()), old.embedding.links[1]
    old = replace(old, embedding=replace(old.embedding, links=links))
    assert differences(old, change(ground, old, wanted)) == Differences(
        rerouted_links=(("x", "y"),)
    )


def test_a_rejection_is_about_the_request_as_it_was_made():
    ground, wanted = substrate(RING), request(bandwidth=500)
    new = change(ground, start(ground, request()), wanted)
    assert new.rejection == start(ground, wanted).rejection is not None


def test_the_solvers_runs_share_the_time_limit(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(change_problem, "clock", lambda: clock[0])

    def slow(substrate, ledger, request, options):
        clock[0] += options.time_limit
        return Rejection("out of time")

    ground, wanted = substrate(MESH), request("xy yz zw wv", bandwidth=500, time_limit=8)
    old = start(ground, request("xy yz zw wv"))
    assert not change(ground, old, wanted, solver=with_solver(wanted, slow)).accepted
    assert 4 < clock[0] < 8.01


def test_a_scheme_of_another_package_decides_what_is_reserved():
    plain = BoundSolver.of(request(scheme="unprotected"))

    def doubling(substrate, ledger, wanted, options):
        links = tuple(replace(link, bandwidth=2 * link.bandwidth) for link in wanted.links)
        return plain.solve(ledger, replace(wanted, links=links)).embedding

    ground = substrate(LADDER)
    old = start(ground, request(scheme="unprotected", x="a", y="d"), excluded=cut("bc", "ef"))
    solver = replace(plain, scheme=Scheme("doubling", {"fast": doubling}))
    new = change(ground, old, request(scheme="doubling"), solver=solver)
    assert (words(new), new.embedding.links[0].paths[0].bandwidth) == (["aghid"], 20)


def mutated(rng, wanted):
    kind = rng.choice(["resize", "add", "remove", "scheme"])
    if kind == "resize":
        return resized(wanted, rng.choice([3, 17.5, 45]), rng.randrange(len(wanted.links)))
    if kind == "add":
        link = VirtualLink(("v", rng.choice("xyz")), 10)
        return replace(wanted, nodes=(VirtualNode("v"), *wanted.nodes), links=(link, *wanted.links))
    if kind == "remove":
        return replace(wanted, links=tuple(rng.sample(wanted.links, len(wanted.links) - 1)))
    scheme, options = VARIANTS[rng.choice(list(VARIANTS))]
    return replace(wanted, scheme=scheme, options=options)


@every_variant
def test_random_changes_are_valid_and_move_nothing_needlessly(variant):
    changed = 0
    for seed in range(20):
        rng = random.Random(f"{variant} {seed}")
        share = rng.choice([None, None, 0.7])
        ground = random_substrate(rng, 11, 16, rng.choice([0, 2]), (50, 100, 200), share=share)
        others = [start(ground, request("pq qr", name="other", shared=True))]
        others = [network for network in others if network.accepted]
        # What was down at first is back, so that a fresh solve would choose other hosts and paths.
        down = Failure(links=frozenset(rng.sample(list(ground.link_index), 3)))
        if not (old := start(ground, asking(variant), others, down)).accepted:
            continue
        wanted = mutated(rng, old.request)
        excluded = Failure(links=frozenset(rng.sample(list(ground.link_index), rng.randrange(2))))
        new = change(ground, old, wanted, others, excluded)
        assert new.accepted or not start(ground, wanted, others, excluded).accepted, seed
        if not new.accepted:
            continue
        changed += 1
        found = differences(old, new)
        hosts = {name: placement.hosts for name, placement in old.embedding.nodes.items()}
        nodes = tuple(replace(node, locations=hosts.get(node.name, ())) for node in wanted.nodes)
        if found.moved_nodes:
            assert not start(ground, replace(wanted, nodes=nodes), others, excluded).accepted, seed
        elif (wanted.scheme, wanted.options) == VARIANTS[variant]:
            # The links of the schemes that are left out depend on each other.
            for link in old.embedding.links if variant not in ("covine", "spare", "drone") else ():
                intact = all(excluded.links.isdisjoint(path.links) for path in link.paths)
                if intact and link.ends not in (*found.resized_links, *found.removed_links):
                    index = wanted.index_of_link(*link.ends)
                    assert directed(new.embedding.links[index], link.ends) == link, seed
    assert changed >= 8
