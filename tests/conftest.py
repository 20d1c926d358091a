import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from greensim.cli.main import app
from greensim.experiments.pool import Workers

os.environ["MPLBACKEND"] = "agg"
gc.set_threshold(100_000)  # As in the command.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("GREENSIM_EXAMPLES", 20)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def _lasting_pool():
    """Hands out the same pool until it breaks."""
    start, pools = Workers._start, []

    def pool(_count):
        if not pools or pools[-1]._flags.broken:
            pools.append(start(1))
        return pools[-1]

    yield pool
    for each in pools:
        each.shutdown(kill_workers=True)


@pytest.fixture(scope="module", autouse=True)
def _warm_workers(request, _lasting_pool):
    """Starting a worker takes seconds, so sweeps and sizings share one, unless that is the test."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("own_workers"):
            patch.setattr(Workers, "_start", staticmethod(_lasting_pool))
            patch.setattr(Workers, "close", lambda _: None)
        yield


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in a scratch folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        done = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run
