from survnet.topologies import catalogue, load_substrate


def test_catalogue():
    substrate = load_substrate("sndlib/germany50")
    assert (len(substrate.nodes), len(substrate.links)) == (50, 88)
    for name in catalogue()[::25]:
        assert load_substrate(name).links


def test_cost239_has_its_published_size():
    substrate = load_substrate("literature/cost239")
    degrees = sorted(len(substrate.links_at(node.name)) for node in substrate.nodes)
    assert (degrees, len(substrate.links)) == ([4] * 4 + [5] * 6 + [6], 26)
    assert round(substrate.link_between("London", "Copenhagen").km) == 1310
