import html as markup
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from choosing import QUICK, SLOW, Script, sensors

import greensim
from greensim.report.page import findings

HOSTILE = "<script>document.title='hacked'</script> $x^{ _"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    keys = {"application.red.name": HOSTILE, "gateways.panel_side_cm": 15, "servers.initial_j": 99}
    greensim.simulate(greensim.load_scenario("fig1", keys), ["milp", "greedyol"], out=folder)
    return greensim.write_report(folder)


def test_the_page_names_the_bottleneck_and_loads_nothing(page):
    html = page.read_text("utf-8")
    events = [trace.events for trace in greensim.load_run(page.parent).traces]
    missed = np.concatenate([e.query("event != 'served'")["rule"] == "energy" for e in events])
    assert f"The bottleneck is gateway energy: it stopped {missed.mean():.0%}" in html
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', html))


def test_sensors_that_wait_for_their_turn_at_the_gateway_lack_access(tmp_path):
    scenario = greensim.load_scenario("sensors", {"devices.arrival_chance": 1})
    greensim.simulate(scenario, "round-robin", out=tmp_path)
    assert "The bottleneck is gateway access" in greensim.write_report(tmp_path).read_text("utf-8")


def in_a_browser(html, folder, ending=""):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    (folder / "page.html").write_text(html, "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *flags.split(), f"--user-data-dir={folder / 'profile'}"]
    address = (folder / "page.html").as_uri() + ending
    return subprocess.check_output([*command, address], text=True, timeout=120)


def probed(page, script):
    """The page's policy would bar any script but its own."""
    html = re.sub(r"<meta http-equiv[^>]*>", "", page.read_text("utf-8"))
    return f"{html}<script>onload = () => {{{script}}}</script>"


def test_the_page_shows_in_a_browser_and_names_stay_text(page, tmp_path):
    html = page.read_text("utf-8")
    assert '"when">Slot 2 of' in in_a_browser(html, tmp_path, "#slot=2")
    # Without the policy, only the escaping holds the name back.
    probe = "document.title += ' ' + [...document.images].filter(i => i.naturalWidth).length"
    dom = in_a_browser(probed(page, probe), tmp_path)
    assert f"<title>{page.parent.name} {html.count('<img')}</title>" in dom
    assert html.count("<img") == 11 and "<td>&lt;script&gt;" in dom


@pytest.mark.usefixtures("blank_pictures")
def test_a_runs_page_leads_with_the_answer_and_opens_on_a_busy_slot(tmp_path):
    run = greensim.simulate("base", ["greedyol", "milp", "gmmpre"], out=tmp_path / "r")
    html = greensim.write_report(tmp_path / "r").read_text("utf-8")
    scores = run.summary["worst_aos"]
    best = scores.drop("milp").idxmin()
    answer = re.search('id="answer">(.*?)</p>', html)[1]
    assert f"that of {best}: " in answer and f"age of {scores[best]:.2f} slots" in answer
    assert f"{scores[best] / scores['milp'] - 1:.1%} above the proven optimum" in answer
    tied = greensim.simulate("base", ["milp", "greedyol-hold"], trace=False)
    assert findings.answer(tied).endswith("age of 3.50 slots. That is the proven optimum.")
    assert html.index('id="answer"') < html.index("<table") < html.index('id="stepper"')
    ages = run["greedyol"].ages.groupby("slot").agg(age=("age", "max"), busy=("served", "any"))
    slot = ages[ages["busy"]]["age"].idxmax()
    assert slot > 1 and f'"when">Slot {slot} of' in in_a_browser(html, tmp_path)


def test_a_report_replaces_no_other_file(cli, page):
    Path("mine.html").write_text("mine")
    cli("report", page.parent, "--out", "mine.html", status=2)
    assert Path("mine.html").read_text() == "mine"


PROBE = """
const rows = (id) => [...byId(id).rows].map((row) => [...row.cells].map((c) => c.textContent));
const seen = [];
goTo(1);
choice.selectedIndex = choice.length - 1;
choice.dispatchEvent(new Event("change"));
for (let k = 0; k < 12; k++) {
  const count = (query) => document.querySelectorAll(query).length;
  const drawn = [count(".used path"), count(".out path"), count(".wires path")];
  seen.push([byId("when").textContent, rows("applications"), rows("batteries"), drawn]);
  byId("next").click();
}
byId("back").click();
document.title = JSON.stringify([seen, byId("when").textContent]);
"""


@pytest.mark.usefixtures("blank_pictures")
def test_a_reader_steps_through_what_the_trace_has(tmp_path):
    keys = {"outage": [{"link": ["yard", "mast"], "first_slot": 4, "last_slot": 6}]}
    scenario = greensim.load_scenario("cameras", keys)
    trace = greensim.simulate(scenario, ["round-robin", "greedyol"], out=tmp_path / "r")["greedyol"]
    dom = in_a_browser(probed(greensim.write_report(tmp_path / "r"), PROBE), tmp_path)
    seen, last = json.loads(markup.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert last == "Slot 11 of 12"
    for slot, (when, applications, batteries, drawn) in enumerate(seen, 1):
        ages, energy, ran, events, routes = (
            trace.read(table, filters=[("slot", "==", slot)])
            for table in ("ages", "energy", "placements", "events", "routes")
        )
        assert when == f"Slot {slot} of 12"
        assert [int(row[1]) for row in applications] == ages["age"].tolist()
        assert [row[2] == "ran" for row in applications] == ages["served"].tolist()
        levels_j = [float(row[2].split()[0]) for row in batteries]
        assert levels_j == pytest.approx(energy["level_j"].tolist(), rel=6e-3)
        said = {name: words for name, _, _, words in applications}
        assert all(f"{v.vnf} on {v.node}" in said[v.application] for v in ran.itertuples())
        for event in events.query("event == 'blocked'").itertuples():
            assert event.rule.replace("_", " ") in said[event.application].lower()
            assert event.node in said[event.application]
        used = {frozenset(ends) for ends in routes[["sender", "receiver"]].to_numpy()}
        out = int(4 <= slot <= 6)
        assert drawn == [len(used) + ran["device"].nunique(), out, 5 - out]


@pytest.mark.usefixtures("blank_pictures")
def test_the_stepper_shows_what_waits_where(tmp_path):
    keys = {"applications.buffer": 2, "network.link_loss": 0.3}
    scenario = greensim.load_scenario("base", keys)
    run = greensim.simulate(scenario, ["round-robin", "greedyol"], out=tmp_path / "r")
    dom = in_a_browser(probed(greensim.write_report(tmp_path / "r"), PROBE), tmp_path)
    seen, _ = json.loads(markup.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    stays, shown = run["greedyol"].buffers, 0
    for slot, (_, applications, *_) in enumerate(seen, 1):
        held = stays.query(f"arrived <= {slot} and (slot > {slot} or fate == 'waiting')")
        for name, *_, words in applications:
            found = re.findall(r"(\d+) items? from (\w+) to (\w+) on (\w+)", words)
            own = held[held["application"] == name].groupby(["from_vnf", "to_vnf", "node"]).size()
            assert {tuple(where): int(count) for count, *where in found} == own.to_dict()
            shown += len(found)
    assert shown > 10


@pytest.mark.usefixtures("blank_pictures")
def test_the_stepper_shows_modes_transit_and_costs(tmp_path):
    script = Script({1: "quick", 3: "slow", 6: "slow"})
    greensim.simulate(sensors(slots=8, mode=[QUICK, SLOW]), script, out=tmp_path)
    html = greensim.write_report(tmp_path).read_text("utf-8")
    steps = json.loads(re.search('id="steps">(.*?)</script>', html)[1])
    (frames,) = steps["frames"]
    _, details, words = zip(
        *([steps["texts"][k] for k in f["fates"][0]] for f in frames), strict=True
    )
    assert words[:5] == ("ran", "waited", "started", "in transit", "arrived")
    assert words[-1] == "did not arrive" and details[2].startswith("mode slow; send on g0")
    assert frames[0]["costs"] == [4] and "runs under Script" in html


@pytest.mark.usefixtures("blank_pictures")
def test_a_long_runs_page_holds_its_longest_wait(tmp_path):
    keys = {"simulation.slots": 5000, "gateways.count": 1, "applications.count": 1}
    keys["outage"] = [{"node": "g0", "first_slot": 2000, "last_slot": 3500}]
    run = greensim.simulate(greensim.load_scenario("base", keys), "greedyol", out=tmp_path)
    html = greensim.write_report(tmp_path).read_text("utf-8")
    (frames,) = json.loads(re.search('id="steps">(.*?)</script>', html)[1])["frames"]
    assert {1, 2000, 3500} <= {frame["slot"] for frame in frames} and len(frames) <= 900
    assert max(frame["ages"][0] for frame in frames) == run.summary["peak_aos"].item()
    assert "1 gateway, 3 servers, 3 devices, 1 application; 5,000 slots" in html


@pytest.mark.usefixtures("blank_pictures")
def test_a_sweeps_headline_names_no_bottleneck_that_a_point_contradicts(cli):
    def headline(sides_cm):
        table = {"scenario": "base", "seeds": 3, "vary": {"servers.panel_side_cm": sides_cm}}
        greensim.sweep(table, "sweep", controllers="greedyol", jobs=1)
        assert "Open it in a browser" in cli("report", "sweep").output
        return re.search('id="bottleneck">(.*?)</p>', Path("sweep/report.html").read_text("utf-8"))[
            1
        ]

    assert headline([90, 99]).startswith("The bottleneck is gateway energy")
    assert headline([5, 90, 99]).endswith("3 points: gateway energy for 2, server energy for 1.")
