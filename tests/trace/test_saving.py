import json
import signal
import sys
import time
from pathlib import Path

import pytest
from processes import finish, limited, start, wait_for

import greensim
from greensim.interrupts import outside_callbacks

QUICK = ("simulate", "base", "-c", "greedyol", "--out", "run")
ENDLESS = (*QUICK, "--set", "simulation.slots=100000000")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_run_is_replaced_only_with_force_and_only_in_its_own_files(cli):
    cli(*QUICK, "-c", "random")
    cli("report", "run")
    for name in ("run/notes.txt", "run/random/notes.txt"):
        Path(name).write_text("mine")
    before = contents("run")
    assert "--force" in cli(*QUICK, status=2).stderr
    cli(*QUICK, "--force", "--set", "servers.count=0", status=2)
    assert contents("run") == before
    cli(*QUICK, "--force")
    assert list(Path("run/random").iterdir()) == [Path("run/random/notes.txt")]
    assert Path("run/notes.txt").exists() and not Path("run/report.html").exists()
    assert greensim.load_run("run").controllers == ["greedyol"]


def test_a_strangers_file_is_never_overwritten(cli):
    Path("run").mkdir()
    Path("run/summary.json").write_text("mine")
    assert "did not write it" in cli(*QUICK, "--force", status=2).stderr
    assert Path("run/summary.json").read_text() == "mine"


def test_force_follows_no_manifest_out_of_its_folder(cli):
    cli(*QUICK)
    Path("outside.txt").write_text("mine")
    manifest = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").write_text(json.dumps(manifest | {"files": ["../outside.txt"]}))
    cli(*QUICK, "--force", status=2)
    assert Path("outside.txt").exists()


@posix
def test_ctrl_c_leaves_a_readable_partial_trace(cli):
    process = start(*ENDLESS)
    wait_for(Path("run/greedyol/events.parquet").exists, process)
    assert "another greensim is writing" in cli(*QUICK, "--force", status=2).stderr
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == 130
    with pytest.warns(greensim.GreensimWarning, match="partial"):
        run = greensim.load_run("run")
    slots = run.data["runs"][0]["slots"]
    assert not run.complete and not Path("run/summary.json").exists()
    assert len(run["greedyol"].ages) == 3 * slots > 0


@posix
@pytest.mark.parametrize("method", ["formulation=paper", "objective=mean"])
def test_ctrl_c_stops_a_solver_that_would_never_end(cli, method):
    Path("herald.py").write_text(
        "import pathlib, greensim\n"
        "from greensim.optimum.cpsat import solver\n"
        "from greensim.optimum.search import tree\n"
        "def announce(*call, inner=solver.interruptible):\n"
        "    return inner(lambda: (pathlib.Path('solving').touch(), call[0]())[1], *call[1:])\n"
        "solver.interruptible = driver.interruptible = announce\n"
        "class Herald(greensim.Controller):\n"
        "    def decide(self, view): return []\n"
    )
    keys = ["applications.count=12", "simulation.slots=30", "controllers.milp.budget=inf"]
    flags = [f"--set={key}" for key in (*keys, f"controllers.milp.{method}")]
    process = start("simulate", "base", "-c", "herald.py:Herald", "-c", "milp", *flags, "--out=run")
    wait_for(Path("solving").exists, process)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=120)
    assert process.returncode == 130
    assert json.loads(Path("run/run.json").read_text())["status"] == "partial"


@posix
def test_a_killed_run_does_not_look_complete(cli):
    cli(*QUICK)
    process = start(*ENDLESS, "--force")
    wait_for(lambda: "100000000" in "".join(map(Path.read_text, Path("run").glob("s*.toml"))))
    process.kill()
    process.communicate()
    assert not Path("run/summary.json").exists()
    assert "cut off" in cli("report", "run", status=2).stderr
    cli(*QUICK, "--force")


@posix
def test_a_full_disk_does_not_look_complete(cli):
    cli(*QUICK)  # So that nothing is left to compile, and to cache, under the limit.
    status, _, error = finish(*ENDLESS, "--force", preexec_fn=limited("RLIMIT_FSIZE", 2**20))
    assert (status, "Traceback" in error) == (1, False), error
    assert not Path("run/summary.json").exists()
    assert json.loads(Path("run/run.json").read_text())["status"] != "complete"


def test_ctrl_c_is_not_lost_in_a_callback_of_the_compiler():
    class Doomed:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.001)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), outside_callbacks():
            Doomed()
    finally:
        signal.signal(signal.SIGINT, handler)
