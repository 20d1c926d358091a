"""Runs the notebooks and keeps their outputs, and draws the manual's pictures of ages."""

import base64
import io
import tempfile
import tomllib
from pathlib import Path

import matplotlib.style
import nbformat
from nbclient import NotebookClient
from PIL import Image

import greensim
from greensim.report.figures import style

DOCS = Path(__file__).parent


def executed(path: Path, folder: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, 4)
    resources = {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=300, record_timing=False, resources=resources).execute()
    notebook.metadata["language_info"] = {"name": "python"}
    return notebook


def _smaller(png: bytes) -> bytes:
    buffer = io.BytesIO()
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(96, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        buffer, "png", optimize=True
    )
    return buffer.getvalue()


def _refresh(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        notebook = executed(path, Path(folder))
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if png := output.get("data", {}).get("image/png"):
            output.data["image/png"] = base64.b64encode(_smaller(base64.b64decode(png))).decode()
    nbformat.write(notebook, path)


def _age_of_service() -> None:
    keys = {"applications.count": 1, "gateways.initial_fraction": 1, "servers.initial_fraction": 1}
    simulation = greensim.Simulation(greensim.load_scenario("base", keys))
    for slot in range(1, 13):
        simulation.step([0] if slot in (1, 4, 10) else [])
    ages = simulation.finish().traces[0].ages
    with matplotlib.style.context({"axes.spines.top": False, "axes.spines.right": False}):
        figure, axes = style.canvas(None, 5.6, 1.8)
        for served, label, k in ((True, "it runs", 0), (False, "it waits", 1)):
            rows = ages[ages["served"] == served]
            axes.bar(rows["slot"], rows["age"], label=label, linewidth=0.5, **style.filled(k))
        mean = ages["age"].mean()
        axes.axhline(mean, color=style.ink(), linestyle="--", label=f"mean: {mean:g}")
        axes.set(xlabel="Slot", ylabel="Age of service", xticks=ages["slot"], yticks=[1, 3, 5])
        style.legend(figure, axes)
        (DOCS / "figures" / "age.png").write_bytes(_smaller(style.render(figure, "png", 100)))


def _sawtooth() -> None:
    text = (
        (DOCS / "tutorials/queues.md")
        .read_text("utf-8")
        .partition("```toml")[2]
        .partition("```")[0]
    )
    scenario = greensim.load_scenario(tomllib.loads(text), {"simulation": {"slots": 30, "seed": 4}})
    trace = greensim.simulate(scenario).traces[0]
    ages, stays = trace.ages, trace.buffers.query("fate == 'delivered'")
    with matplotlib.style.context({"axes.spines.top": False, "axes.spines.right": False}):
        figure, axes = style.canvas(None, 7.5, 2.6)
        axes.stairs(ages["age"], [0.5, *(ages["slot"] + 0.5)], baseline=None, label="age", lw=2)
        waited = stays["slot"] - stays["sampled"] + 1
        look = {"color": style.colour(1), "zorder": 3}
        axes.plot([stays["sampled"], stays["slot"]], [waited * 0 + 1, waited], ":", **look)
        axes.scatter(stays["sampled"], waited * 0 + 1, marker="^", label="sampled", **look)
        axes.scatter(stays["slot"], waited, s=80, facecolor="none", label="delivered", **look)
        axes.set(xlabel="Slot", ylabel="Age", ylim=(0, None))
        style.legend(figure, axes)
        (DOCS / "figures" / "sawtooth.png").write_bytes(_smaller(style.render(figure, "png", 100)))


if __name__ == "__main__":
    _age_of_service()
    _sawtooth()
    for notebook_path in sorted(DOCS.parent.glob("notebooks/*.ipynb")):
        _refresh(notebook_path)
