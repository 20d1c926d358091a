"""What greensim needs of Numba beyond its documented interface, and the cache of kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import greensim
from greensim.jit.cache import sources

PACKAGE = Path(greensim.__file__).parent
FILES = {
    "sizes.py": "STEP = 2\n",
    "callee.py": """
from typing import NamedTuple
from greensim.jit import bundle, kernel, shared
from greensim.sizes import STEP
@bundle
class Pair(NamedTuple):
    values: object
    scale: float
@kernel
def step(pair, k): return pair.values[k] * pair.scale + STEP
@shared
def steps(pair): return step(pair, 0) + step(pair, 1)
""",
    "caller.py": """
from greensim.callee import steps
from greensim.jit import kernel
@kernel
def twice(pair): return 2 * steps(pair)
""",
}
PROBE = """
import time, numpy.ma  # Numba would import this when it first meets an array.
from greensim import jit
compiled = []
jit.on_first_compilation(lambda: compiled.append(True))
from greensim.callee import Pair
from greensim.caller import twice
wall, ours = time.perf_counter(), jit.clock()
value = jit.direct(twice)(Pair(numpy.array([1, 2]), 10.0))
assert jit.clock() - ours < (time.perf_counter() - wall) / 2, "compiling was timed"
print(int(value), "compiled" if compiled else "cached")
"""


@pytest.fixture
def probe(tmp_path):
    """Runs a kernel that calls into other files, in a copy of the package with its own home."""
    shutil.copytree(PACKAGE, tmp_path / "greensim", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in FILES.items():
        (tmp_path / "greensim" / name).write_text(text)
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    command = [sys.executable, "-B", "-c", PROBE]
    return lambda: subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)[:-1]


def test_the_digest_covers_what_a_kernel_imports_at_any_remove(tmp_path):
    files = {
        "new/deep.py": "from greensim.sizes import A\nfrom greensim.new import (\n helper,\n)\n",
        "new/__init__.py": "",
        "new/helper.py": "from greensim import limits\n",
        "limits.py": "",
        "sizes.py": "",
        "unrelated.py": "from greensim.sizes import ROWS\n",
    }
    (tmp_path / "new").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    found = sources(tmp_path / "new/deep.py", tmp_path)
    assert set(found) == {tmp_path / name for name in list(files)[:-1]}


@pytest.mark.parametrize("kept_in", ["greensim", "home"])
def test_kernels_are_cached_until_an_upgrade_wherever_the_cache_is(tmp_path, probe, kept_in):
    if kept_in == "home":  # Permissions would not stop root, but a file in the folder's place does.
        (tmp_path / "greensim/__pycache__").touch()
    assert (probe(), probe()) == ("68 compiled", "68 cached")
    assert {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")} == {kept_in}
    (tmp_path / "greensim/sizes.py").write_text("STEP = 3\n")
    assert probe() == "72 compiled"


def test_with_nowhere_to_write_kernels_run_uncached(tmp_path, probe):
    (tmp_path / "greensim/__pycache__").touch()
    (tmp_path / "home").touch()
    assert probe() == "68 compiled"


def test_an_empty_or_damaged_kernel_is_compiled_again(tmp_path, probe):
    probe()
    callee, caller = sorted(tmp_path.rglob("*.nbc"))
    callee.write_bytes(b"")  # Its caller is still whole, and has to find the new one.
    assert probe() == "68 compiled"
    content = bytearray(caller.read_bytes())
    content[len(content) // 2] ^= 1
    caller.write_bytes(content)
    assert (probe(), probe()) == ("68 compiled", "68 cached")
