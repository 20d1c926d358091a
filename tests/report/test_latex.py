import shutil
import subprocess

import pandas as pd
import pytest

import greensim

AWKWARD = pd.DataFrame({"a_b & c": ["50% #1 {x}", "[~^\\<$]"], "n": [-1.234, None]})


def test_a_table_is_escaped_and_its_numbers_are_set_right():
    lines = greensim.to_latex(AWKWARD).splitlines()
    assert lines[0] == r"\begin{tabular}{lr}" and lines[2] == r"a\_b \& c & n \\"
    assert lines[4] == r"50\% \#1 \{x\} & $-$1.23 \\" and lines[5].endswith(r"& -- \\")


def test_a_sweep_has_a_column_for_each_controller_and_all_kinds_compile(tmp_path):
    table = {"scenario": "base", "seeds": 3, "vary": {"gateways.battery_j": [50, 100]}}
    sweep = greensim.sweep(table, tmp_path, controllers=["greedyol", "whittle"], jobs=1)
    row, text = sweep.summary.iloc[3], greensim.to_latex(sweep, "served", decimals=1)
    assert r"gateways.battery\_j & greedyol & whittle \\" in text
    assert rf"& {row['served']:.1f} $\pm$ {row['served_high'] - row['served']:.1f} \\" in text
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed, so the tables are not compiled")
    run = greensim.simulate("base", "greedyol", trace=False)
    body = "\n".join(map(greensim.to_latex, (sweep, run, run.batteries, AWKWARD)))
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(preamble + body + r"\input{worst_aos}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, timeout=60)
