"""A release's results and sweep folders open in the report, with all their figures."""

from survnet.emulation import report

from .compatibility import losses
from .records import pinned, read, require_none, rows

_WORDING = "what", "text"


@pinned("*/*.report")
def test_the_report_has_the_same_tables_and_figures(release, name):
    old, new = release / name, release / "new"
    page, *files = report(old.with_suffix(""), new / "page.html", figures=new, tables=new)
    assert "<svg" in page.read_text(encoding="utf-8")
    assert set(read(old / "figures.json")) <= {file.name for file in files}
    tables = sorted(old.glob("*.csv"))
    assert tables
    for table in tables:
        cells = [{k: v for k, v in row.items() if k not in _WORDING} for row in rows(table)]
        require_none(losses(cells, rows(new / table.name), table.name))


def test_the_tables_hold_what_was_measured(release, survnet):
    survnet("report", "runs/events", "--tables", "new")
    stored = read(release / "runs/events/results.json")
    measured = {
        (str(number), link["network"], link["outcome"], link["outage_ms"], link["lost_packets"])
        for number, event in enumerate(stored["events"], 1)
        for link in event["links"]
        if link["outage_ms"]
    }
    shown = {
        (r["event"], r["network"], r["outcome"], float(r["outage_ms"]), int(r["lost_packets"]))
        for r in rows(release / "new/events.csv")
        if r["outage_ms"]
    }
    assert {"protected", "restored"} <= {outcome for _, _, outcome, *_ in measured}
    assert measured <= shown
    (load,) = stored["loads"]
    samples = rows(release / "new/throughput.csv")
    assert [[float(row["at_s"]), float(row["mbps"])] for row in samples] == load["samples"] != []


def test_one_run_of_an_emulated_sweep_opens_by_itself(release):
    row = rows(release / "sweeps/emulated/runs.csv")[0]
    file = release / "sweeps/emulated" / row["file"]
    report(file, release / "new/page.html", tables=release / "new")
    costs = {each["network"]: float(each["cost"]) for each in rows(release / "new/networks.csv")}
    assert costs == {
        each["name"]: each["cost"] for each in read(file)["result"]["plan"]["networks"]
    }
