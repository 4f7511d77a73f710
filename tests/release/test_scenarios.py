"""A release's scenarios, request files and saved substrates mean what they meant."""

from survnet.algorithms import Metrics, simulate
from survnet.topologies import load_scenario, load_substrate

from .compatibility import losses, lost_keys
from .records import pinned, plain, read, require_none


@pinned("scenarios/*.read.json")
def test_a_scenario_is_read_as_it_was(release, name):
    scenario = load_scenario(release / name.replace(".read.json", ".yaml"))
    require_none(losses(read(release / name), plain(scenario), "scenario"))


@pinned("substrates/*.read.json")
def test_a_saved_substrate_is_read_as_it_was(release, name):
    substrate = load_substrate(release / name.removesuffix(".read.json"))
    require_none(losses(read(release / name), plain(substrate), "substrate"))


def test_stored_metrics_fit_their_class(release):
    stored = read(release / "metrics.json")
    metrics = Metrics(**{key: value for key, value in stored.items() if key != "format"})
    assert metrics.accepted > 0
    require_none(losses(stored, metrics.to_json(), "metrics"))


def test_a_simulation_gives_every_metric_for_the_same_requests_and_failures(release):
    stored = read(release / "metrics.json")
    new = simulate(load_scenario(release / "scenarios/simulation.yaml")).to_json()
    require_none(lost_keys(stored, new, "metrics"))
    drawn = {key: stored[key] for key in ("seed", "requests", "failures", "ledger_empty")}
    require_none(losses(drawn, new, "metrics"))
