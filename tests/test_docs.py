"""The docs' examples and the notebooks run, and the reference tables match the code."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import nbformat
import pytest
import typer.main

import greensim
from greensim.cli.main import app
from greensim.model.ledger import RULES
from greensim.trace.block import EVENTS

ROOT = Path(__file__).parents[1]
GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))
PAGES = {
    page.relative_to(ROOT).as_posix().removeprefix("docs/"): page.read_text("utf-8")
    for page in GENERATOR["PAGES"]
}
# Blocks marked console, py or ini install, take minutes or need a cluster, and are not run.
EXAMPLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.S | re.M)
# On a page with examples, a text block is their output.
OUTPUT = re.compile(r"^```text\n(.*?)^```", re.S | re.M)
# What makes an example in `--help` quick. The rest of its line runs as it is.
QUICKLY = {
    "simulate": "--set simulation.slots=4",
    "sweep": "--seeds 1 -c greedyol --jobs 1",
    "league": "--seeds 1 --jobs 1 --budget 0.01 --set controllers.lookahead.horizon=0",
    "size": "--set simulation.duration=1d -c greedyol --jobs 1",
}


def _lines(output):
    """The words of each line, without the times and the rules under a table's headings."""
    lines = re.sub(r"(?m)\d+\.\d+ s$|--+", "", output).splitlines()
    return [line.split() for line in lines if line.strip()]


def _assert_shown_as_printed(shown, printed):
    """A page may leave out lines, and the last columns of a table."""
    rest = iter(_lines(printed))
    for words in _lines(shown):
        assert any(line[: len(words)] == words for line in rest), f"{words} is not in:\n{printed}"


@pytest.mark.manual
@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if EXAMPLE.search(text)])
def test_a_pages_examples_run_in_order(cli, capsys, page):
    names = {}
    for language, code in EXAMPLE.findall(PAGES[page]):
        if file := re.match(r"# (\w+\.(py|toml))(, continued)?\n", code):
            Path(file[1]).write_text((Path(file[1]).read_text() if file[3] else "") + code)
        elif language == "python":
            exec(code, names)
        else:
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert program == "greensim"
                print(cli(*arguments).output)
    printed = capsys.readouterr().out
    assert printed or any(Path().iterdir())
    _assert_shown_as_printed("".join(OUTPUT.findall(PAGES[page])), printed)
    if page == "how-to/choices.md":  # Its figures in bold are printed, and its optima are proven.
        figures = {float(each) for each in re.findall(r"\d+\.\d+", printed)}
        for bold in re.findall(r"\*\*([\d.]+)\*\*", PAGES[page]):
            assert any(abs(each - float(bold)) < 5.1e-4 for each in figures), bold
        assert printed.count("optimal") == 5


@pytest.mark.manual
def test_the_examples_in_help_run_in_order(cli):
    walk = runpy.run_path(str(ROOT / "docs/commands.py"))["commands"]
    commands = dict(walk("greensim", typer.main.get_command(app)))
    Path("battery.csv").write_text("time_s,SOC\n1,10\n2,20\n3,15\n")
    # `new` goes first, since it writes the plug-ins that other examples name.
    for name in sorted(commands, key=lambda name: "new" not in name):
        examples = re.findall(r"(?m)^ +greensim ([^>\n]+)", commands[name].help)
        assert examples, f"{name} has no example"
        for arguments in map(shlex.split, examples):
            cli(*arguments, *QUICKLY.get(arguments[0], "").split())


@pytest.mark.manual
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebooks_stored_outputs_are_small_and_what_it_gives_now(path, tmp_path, monkeypatch):
    def shown(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        assert all(output.get("name") != "stderr" for output in outputs)
        kinds = [sorted(output.get("data", ())) for output in outputs]
        assert {"image/png", "text/html"} <= set().union(*kinds)
        # A picture's text gives only its size, which depends on matplotlib's version.
        written = [output for output in outputs if "image/png" not in output.get("data", ())]
        text = " ".join(output.get("text") or output.data["text/plain"] for output in written)
        return kinds, [float(number) for number in re.findall(r"\d+\.?\d*", text)]

    monkeypatch.delenv("MPLBACKEND")
    fresh = runpy.run_path(str(ROOT / "docs/pictures.py"))["executed"](path, tmp_path)
    assert shown(fresh) == shown(nbformat.read(path, 4)), "run `make docs`"
    assert path.stat().st_size < 250_000


def test_the_reference_tables_match_the_code():
    tables = GENERATOR["reference"]()
    assert set(tables) <= {
        block[1] for block in GENERATOR["BLOCK"].findall("".join(PAGES.values()))
    }
    for name, text in PAGES.items():
        assert GENERATOR["filled"](text, tables) == text, f"{name} is out of date: run `make docs`"


def test_no_two_tables_share_a_name():
    """`make docs` would write one of them over the other."""
    names = [block[1] for block in GENERATOR["BLOCK"].findall("".join(PAGES.values()))]
    assert len(names) == len(set(names))


def test_every_column_and_cause_of_a_trace_is_documented():
    run = greensim.simulate("base", "greedyol")
    names = ("ages", "energy", "placements", "routes", "buffers", "runs_in_vain", "events")
    tables = [getattr(run.traces[0], name) for name in names]
    words = {*RULES[1:], *EVENTS, *run.data, *run.data["runs"][0]}.union(*tables)
    assert not {word for word in words if f"`{word}`" not in PAGES["reference/traces.md"]}


def test_the_page_on_networks_shows_the_shipped_files():
    steps = [
        code
        for _, code in EXAMPLE.findall(PAGES["tutorials/networks.md"])
        if code.startswith("# mine")
    ]
    assert tomllib.loads("".join(steps)) == greensim.load_scenario("cameras").written()
    assert (ROOT / "scenarios/detection.toml").read_text().partition("\n")[2] in PAGES[
        "tutorials/networks.md"
    ]


def test_links_lead_somewhere():
    """As plain files, which is how the README is read. `make site` checks the site's links."""
    for page in GENERATOR["PAGES"]:
        for link in re.findall(r"\]\((?!http)([^)]+)", page.read_text("utf-8")):
            file, _, anchor = link.partition("#")
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, link)
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else [""]
            slugs = {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
            assert anchor in slugs, (page.name, link)


def test_the_base_scenario_is_the_defaults_but_for_its_controllers():
    base, bare = (greensim.load_scenario(each) for each in ("base", {}))
    assert base.simulation.controllers.pop(1) == "lookahead"
    assert base.model_dump(exclude={"controllers"}) == bare.model_dump(exclude={"controllers"})


@pytest.mark.manual
def test_the_learned_example_improves_with_training_and_beats_the_papers_greedy(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    example = ROOT / "docs/examples/learned.py"
    train, totals = runpy.run_path(str(example))["train"], []
    for rounds in (0, 25):
        train(rounds=rounds)
        rivals = [f"{example}:Learned", "greedyol"]
        runs = [greensim.simulate("base", rivals, seed=seed, trace=False) for seed in range(20)]
        totals.append(sum(run.summary["worst_aos"] for run in runs))
    assert totals[1]["Learned"] < totals[0].min()
