"""The learned controller of docs/examples, on seeds that it was not trained on."""

import runpy
import tempfile
from pathlib import Path

import greensim
from benchmarks.tables import ROOT, Rows, markdown, save
from greensim.report.tables import plus_minus

EXAMPLE = ROOT / "docs" / "examples" / "learned.py"


def measure() -> None:
    with tempfile.TemporaryDirectory() as folder:
        weights = Path(folder, "learned.npz")
        runpy.run_path(str(EXAMPLE))["train"](weights)
        summary = greensim.sweep(
            {"scenario": "base", "seeds": 50, "set": {"controllers.Learned.weights": weights}},
            Path(folder, "sweep"),
            controllers=["milp", f"{EXAMPLE}:Learned"],
            jobs=1,
        ).summary
    rows: Rows = [("Controller", "Over the optimum", "Decision time of a run")]
    for row in summary.to_dict("records")[1:]:
        milliseconds = f"{row['decision_s'] * 1e3:.1f} ms"
        rows.append((f"`{row['controller']}`", plus_minus(row, "ratio"), milliseconds))
    save("learned", markdown(rows))
