import pandas as pd
import pytest

import greensim
from greensim.experiments.sizing.parts import read_parts

PLAIN = "name,price,wp,ah,v,cutoff_fraction\nSun é,1299.5,80,,,\nCell,82,,20,12.8,0.1\n"
SPELLINGS = {
    "a shop's headings": "Spring prices\n\nItem,Price (EUR),Power (Wp),Capacity (Ah),Voltage (V),"
    'Cutoff fraction,URL\nSun é,"€1,299.50",80 Wp,,18,,x\nCell,€82.00,-,20Ah,12.8 V,10%,y\n',
    "decimal commas": "name;price;wp;wh;cutoff_fraction\nSun é;1.299,50;80;;\nCell;82;;256;0,1\n",
    "tabs": PLAIN.replace(",", "\t"),
}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "parts.csv").write_text(text, encoding)
    return read_parts(str(tmp_path / "parts.csv"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_parts(tmp_path, spelling, encoding):
    parts = read(tmp_path, SPELLINGS[spelling], encoding)
    assert [(part.name, part.price, part.amount, part.is_panel, part.keys) for part in parts] == [
        ("Sun é", 1299.5, 80, True, {}),
        ("Cell", 82, 256, False, {"cutoff_fraction": 0.1}),
    ]


def test_a_workbook_gives_them_too(tmp_path):
    parts = read(tmp_path, PLAIN)
    pd.read_csv(tmp_path / "parts.csv").to_excel(tmp_path / "parts.xlsx", index=False)
    assert read_parts(str(tmp_path / "parts.xlsx")) == parts


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price", "worth", "no column is named price"),
        (",80,", ",0.08 kW,", "line 2: wp: '0.08 kW'"),
        (",12.8,", ",,", "line 3: give wp .* ah with v"),
        (",82,", ",,", "line 3: price"),
        (",82,", ",8,2,", "line 3 has more cells"),
        ("0.1\n", "10\n", "line 3: cutoff_fraction"),
        ("1299.5,80,,,\nCell,82", "$9,80,,,\nCell,£82", "one currency"),
    ],
)
def test_a_bad_row_is_refused_by_line_and_column(tmp_path, old, new, message):
    with pytest.raises(greensim.InputError, match=f"parts.csv: .*{message}"):
        read(tmp_path, PLAIN.replace(old, new))
