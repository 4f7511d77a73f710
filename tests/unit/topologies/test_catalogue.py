from survnet.topologies import catalogue, load_substrate


def test_catalogue():
    substrate = load_substrate("sndlib/germany50")
    assert (len(substrate.nodes), len(substrate.links)) == (50, 88)
    for name in catalogue()[::25]:
        assert load_substrate(name).links
