"""The report of a sweep."""

import math
import shutil
from itertools import product

import pytest
from support.stored_runs import (
    campaign,
    network,
    panels,
    words,
)

from survnet.emulation.reports import report
from survnet.emulation.reports.charts.curves import curves
from survnet.emulation.reports.inputs.run_file import read_run
from survnet.emulation.reports.inputs.sweep_folder import read_sweep
from survnet.emulation.reports.sections import sweep_section
from survnet.emulation.sweeps import Run, SweepResults
from survnet.emulation.sweeps.tables import write_tables
from survnet.topologies import InputError
from survnet.topologies.parsing.text_files import write_json


@pytest.fixture
def sweep_folder(tmp_path):
    """A sweep whose acceptance is the load times 1, 2 or 3, by the seed. One run failed."""
    runs = [
        Run(
            parameters={"load": load, "policy": policy},
            seed=seed,
            file="",
            status="done" if seed < 4 else "failed",
            metrics={"acceptance": float(load) * seed, "span": 1},
        )
        for load in ("10", "2")
        for policy in ("=$a$", "blind")
        for seed in range(1, 5 if (load, policy) == ("2", "blind") else 4)
    ]
    metrics = "span", "acceptance"
    write_tables(tmp_path, SweepResults(axes=("load", "policy"), metrics=metrics, runs=tuple(runs)))
    return tmp_path


def test_a_sweep_has_curves_with_error_bars(sweep_folder):
    section = sweep_section("sweep", read_sweep(sweep_folder), None)
    assert section.caveats == ["Runs that are failed (1) are in no figure."]
    [chart] = section.charts
    [axes] = panels(chart)
    assert axes.lines[0].get_xydata().tolist() == [[2, 4], [10, 20]]
    half = 4.3027 * 10 / math.sqrt(3)  # Student's t for two degrees of freedom
    bars = {low[0]: (low[1], high[1]) for low, high in axes.collections[0].get_segments()}
    assert bars[10] == pytest.approx((20 - half, 20 + half), abs=0.001)
    assert {"=$a$", "blind"} < set(words(chart.svg))
    assert section.tables[0].csv.encode() == (sweep_folder / "summary.csv").read_bytes()
    [turned] = panels(curves(read_sweep(sweep_folder), "policy")[0])
    assert [tick.get_text() for tick in turned.get_xticklabels()] == ["=$a$", "blind"]


def test_an_emulated_sweep_compares_its_cells_with_their_seeds_pooled(tmp_path):
    runs, figures = [], {"mismatches": 1, "cost": 1}
    for scheme, seed in product(("spare", "squeeze"), (1, 2)):
        data, ghz = campaign(), [0, 50] if scheme == "squeeze" else None
        data["plan"]["networks"] = [network("plain", scheme, 1e6 * seed, "abcd", spectrum=ghz)]
        data["trials"][0]["links"][1]["outage_ms"] = 50 * seed
        cell = {"parameters": {"networks.plain.scheme": scheme}, "seed": seed}
        run = Run(**cell, file=f"runs/{scheme}-{seed}.json", status="done", metrics=figures)
        write_json(tmp_path / run.file, cell | {"result": data})
        runs.append(run)
    axes = tuple(runs[0].parameters)
    write_tables(tmp_path, SweepResults(axes=axes, metrics=tuple(figures), runs=tuple(runs)))
    section = sweep_section("sweep", read_sweep(tmp_path), None)
    assert [chart.name for chart in section.charts] == ["comparison", "cost-outage", "outage-cdf"]
    shown = words(section.charts[0].svg)
    assert [word for word in shown if word in ("spare", "squeeze")] == ["spare", "squeeze"] * 2
    assert {"1.5M", "% of 10: switches alone / in all"} < set(shown)
    assert "median 40.0 40.0 p95 92.5 92.5 n 4 4" in " ".join(shown)  # of 30, 30, 50 and 100 ms
    assert read_run(tmp_path / runs[0].file).networks["plain"].scheme == "spare"
    shutil.rmtree(tmp_path / "runs")
    assert "not compared" in sweep_section("sweep", read_sweep(tmp_path), None).caveats[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",", ";", ":1: the header must end in"),
        ("3,20.0,", "3,", ":3: expected 8 values"),
        ("3,20.0,", "3,nan,", ":3: expected a number"),
        ("3,20.0,", "3,200.0,", ":3: the mean is not between"),
        ("\n2,blind", "\n10,blind", ":8: this estimate is given twice"),
        ("blind", "other", ":4: no run has policy 'other'"),
    ],
)
def test_a_damaged_sweep(sweep_folder, old, new, cause):
    (sweep_folder / "summary.csv").write_text(
        (sweep_folder / "summary.csv").read_text().replace(old, new)
    )
    with pytest.raises(InputError, match=f"summary.csv{cause}"):
        report(sweep_folder)


def test_a_metric_that_is_null_in_some_cells_is_drawn_for_the_others(tmp_path):
    cells = {"squeeze": {"revenue_to_cost": None}, "path": {"revenue_to_cost": 0.5}}
    runs = tuple(
        Run(parameters={"scheme": name}, seed=1, file="", status="done", metrics=own | {"span": 1})
        for name, own in cells.items()
    )
    metrics = "span", "revenue_to_cost"
    write_tables(tmp_path, SweepResults(axes=("scheme",), metrics=metrics, runs=runs))
    [chart] = sweep_section("sweep", read_sweep(tmp_path), None).charts
    [axes] = panels(chart)
    assert axes.lines[0].get_xydata().tolist() == [[1, 0.5]]
