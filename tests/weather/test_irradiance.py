import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greensim
from greensim.files import weather_path

PROVIDERS = Path(__file__).parents[3] / "shared" / "irradiance"
TIMES = pd.date_range("2024-02-01", periods=72, freq="h")
VALUES = (1100.5 * np.sin((TIMES.hour.to_numpy() - 6) * np.pi / 12)).clip(0).round(1)


def table(header="time,ghi", row="{t:%Y-%m-%d %H:%M},{v}", times=TIMES, values=VALUES):
    rows = (
        row.format(
            t=t,
            v=v,
            k=v / 1000,
            j=v * 3600,
            unix=int(t.timestamp()),
            end=t.hour + 1,
            days=t.timestamp() / 86_400 + 25_569,
        )
        for t, v in zip(times, values, strict=True)
    )
    return "\n".join([header, *rows, ""])


def european(text):
    return text.replace(",", ";").replace(".", ",")


HOUR_LATER = TIMES + pd.Timedelta(hours=1)
SPELLINGS = {
    "plain": table(),
    "semicolons and decimal commas": european(table()),
    "quoted decimal commas": table(row='{t},"{v}"').replace(".", ","),
    "thousands": table(row='{t},"{v:,.2f}"'),
    "tabs": table().replace(",", "\t"),
    "title and empty rows": "Roof, 2024-02-01\n\n"
    + table().replace("0\n", "0\n\n,\n", 9)
    + "Total,9",
    "units row": table("Logger,x\nTIMESTAMP,RECORD,SlrkW_Avg\nTS,RN,kW/m^2\n,,Avg", '"{t}",1,{k}'),
    "day first": table(row="{t:%d/%m/%Y %H:%M},{v}"),
    "month first, with AM and PM": table(row="{t:%m/%d/%y %I:%M:%S %p},{v}"),
    "dots, in two columns": table("Datum;Zeit;Globalstrahlung", "{t:%d.%m.%Y;%H:%M};{v}"),
    "month names": table(row="{t:%d-%b-%Y %H:%M},{v}"),
    "month names first": table(row='"{t:%a, %B %d, %Y %H:%M}",{v}'),
    "facts above the header": "Latitude (decimal): -25.0,\nLongitude (decimal): 8.0,\n" + table(),
    "ISO with an offset": table(row="{t:%Y-%m-%dT%H:%M:%S}+01:00,{v}"),
    "compact": table(row="{t:%Y%m%d%H%M},{v}"),
    "Unix time": table(row="{unix},{v}"),
    "spreadsheet days": table(row="{days:.10g},{v}"),
    "wide digits": table().replace("1", "\uff11"),
    "parts": table("Year,Month,Day,Hour,GHI", "{t:%Y,%m,%d,%H},{v}"),
    "24:00": table("date,time,ghi", "{t:%Y-%m-%d},{end}:00,{v}"),
    "midnight without a time": table().replace(" 00:00", ""),
    "kilowatts": table("time,GHI [kW/m²]", "{t},{k}"),
    "joules": table("time,radiation_J_m2", "{t},{j}"),
    "decoys": table("time,Clearsky GHI,dni,ghi_qc,poa,ghi", "{t},900,1,0,5,{v}"),
    "newest first": table(times=TIMES[::-1], values=VALUES[::-1]),
    "Solcast": table(
        "Ghi,Ghi90,PeriodEnd,Period", "{v},999,{t:%Y-%m-%dT%H:%M:%S}.0000000Z,PT60M", HOUR_LATER
    ),
    "Open-Meteo": table(
        "latitude,longitude,utc_offset_seconds\n-22.5,13.4,3600\n\ntime,shortwave_radiation (W/m²)",
        "{t:%Y-%m-%dT%H:%M},{v}",
        HOUR_LATER,
    ),
    "NASA POWER": table(
        "-BEGIN HEADER-\nALLSKY_SFC_SW_DWN  Irradiance (Wh/m^2)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN",
        "{t:%Y,%m,%d,%H},900,{v}",
    ),
    "Open-Meteo JSON": json.dumps(
        {
            "utc_offset_seconds": 0,
            "hourly_units": {"shortwave_radiation": "W/m²"},
            "hourly": {"time": list(map(str, HOUR_LATER)), "shortwave_radiation": list(VALUES)},
        }
    ),
    "NASA POWER JSON": json.dumps(
        {
            "geometry": {"coordinates": [14.4, -25.9, 4]},
            "header": {"time_standard": "LST"},
            "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
            "properties": {
                "parameter": {
                    "ALLSKY_SFC_SW_DWN": dict(zip(TIMES.strftime("%Y%m%d%H"), VALUES, strict=True))
                }
            },
        }
    ),
    "Solcast JSON": json.dumps(
        {
            "estimated_actuals": [
                {"ghi": v, "period_end": f"{t}Z"} for t, v in zip(HOUR_LATER, VALUES, strict=True)
            ]
        }
    ),
    "PVGIS JSON": json.dumps(
        {
            "inputs": {
                "location": {"latitude": 45, "longitude": 8},
                "meteo_data": {"radiation_db": ""},
            },
            "outputs": {
                "hourly": [
                    {"time": f"{t:%Y%m%d:%H}30", "G(i)": v, "Int": 0}
                    for t, v in zip(TIMES, VALUES, strict=True)
                ]
            },
            "meta": {"inputs": {}},
        }
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_series(read, spelling):
    series = read(SPELLINGS[spelling]).series
    assert list(series.index) == list(TIMES)
    np.testing.assert_allclose(series, VALUES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    record = read(table("Zeit,Einstrahlung (kW/m²)", "{t},{k}").replace("\n", "\r\n"), encoding)
    np.testing.assert_allclose(record.series, VALUES)


@pytest.mark.parametrize(
    ("name", "form", "mean"),
    [
        ("723170TYA.CSV", "TMY3", 178.79),
        ("703165TY.csv", "TMY3", 94.66),
        ("12839.tm2", "TMY2", 204.64),
    ],
)
def test_typical_years_become_one_year_with_the_sun_highest_at_noon(name, form, mean):
    record = greensim.read_irradiance(f"pvlib:{name}")
    assert list(record.series.index) == list(pd.date_range("2001", periods=8760, freq="h"))
    assert (record.facts["format"], round(record.facts["mean_ghi"], 2)) == (form, mean)
    assert solar_noon(record) == pytest.approx(12, abs=0.2)


def solar_noon(record):
    facts, series = record.facts, record.series.fillna(0)
    hours = series.index.hour + series.index.minute / 60 + facts["step_s"] / 7200
    peak = np.angle(series.to_numpy() @ np.exp(2j * np.pi * hours.to_numpy() / 24)) * 12 / np.pi
    return (peak - facts["utc_offset_h"] + facts["longitude"] / 15) % 24


def test_changing_a_record_does_not_change_what_is_read_later():
    changed = greensim.read_irradiance("pvlib:723170TYA.CSV")
    changed.w_m2[:] = changed.air.temperature_c[:] = changed.facts["latitude"] = 0
    again = greensim.read_irradiance("pvlib:723170TYA.CSV")
    assert again.series.max() > 900 and again.air.temperature_c.max() > 30
    assert again.facts["latitude"] == 36.1


def test_a_providers_file_that_a_spreadsheet_saved_again_reads_the_same(read):
    original = greensim.read_irradiance("pvlib:723170TYA.CSV")
    text = european(weather_path("pvlib:723170TYA.CSV").read_text()).replace(";24:00", ";0:00")
    saved = read("My site\n" + text, "utf-16")
    assert saved.facts == original.facts and saved.series.equals(original.series)


@pytest.mark.long
@pytest.mark.skipif(not PROVIDERS.is_dir(), reason="the providers' own files are not at hand")
def test_providers_files_give_their_known_figures(cli):
    for name, expected in json.loads((PROVIDERS / "expected.json").read_text()).items():
        facts = json.loads(cli("solar", "inspect", PROVIDERS / name, "--json").stdout)
        assert {key: facts[key] for key in expected} == pytest.approx(expected, abs=1e-3), name
        if facts["longitude"] is not None and facts["rows"] > 24:
            assert solar_noon(greensim.read_irradiance(PROVIDERS / name)) == pytest.approx(
                12, abs=0.2
            )


def test_sentinels_are_missing_and_negative_nights_are_dark(read):
    cells = zip(TIMES, [-3, -999, 9999, "", "NaN", -7999, 100], strict=False)
    facts = read("time,ghi\n" + "".join(f"{time},{cell}\n" for time, cell in cells)).facts
    assert [facts[k] for k in ("rows", "n_missing", "n_negative", "mean_ghi")] == [7, 5, 1, 50]


@pytest.mark.parametrize("step", ["h", pytest.param("10min", marks=pytest.mark.long)])
@pytest.mark.parametrize(
    ("form", "hints"), [("", {}), ("", {"timezone": "Europe/Berlin"}), ("%z", {})]
)
def test_clock_changes_leave_one_steady_clock(read, step, form, hints):
    times = pd.date_range("2024-03-30", "2024-10-28", freq=step, tz="Europe/Berlin")
    values = np.arange(len(times)) % 900
    series = read(
        table(row=f"{{t:%Y-%m-%d %H:%M{form}}},{{v}}", times=times, values=values), **hints
    ).series
    assert list(series.index) == list(times.tz_convert("Etc/GMT-1").tz_localize(None))
    assert list(series) == list(values)


@pytest.mark.parametrize(
    ("text", "option", "hints"),
    [
        (
            table(row="{t:%d/%m/%Y %H:%M},{v}", times=TIMES[:24], values=VALUES[:24]),
            "--date-order",
            {"date_order": "dmy"},
        ),
        (table("time,ghi_a,ghi_b", "{t},{v},1"), "--column", {"column": "ghi_a"}),
        (table("time,a,b", "{t},{v},1"), "--column", {"column": "a"}),
        (table("")[1:], "--column", {"column": "column 2"}),
        (table(row="{t},{k}"), "--unit", {"unit": "kW/m2"}),
        (table(row="{t},{j}"), "--unit", {"unit": "J/m2"}),
    ],
    ids=["order", "two columns", "no column", "no header", "low", "high"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, option, hints):
    with pytest.raises(greensim.InputError, match=f"weather.txt: .*{option}"):
        read(text)
    series = read(text, **hints).series
    assert series.index[0] == TIMES[0]
    np.testing.assert_allclose(series, VALUES[: len(series)])


def test_broken_rows_are_named(read):
    with pytest.raises(greensim.InputError, match="line 32: '2024-02-31 06:00'"):
        read(table().replace("02-02 06", "02-31 06"))
    with pytest.raises(greensim.InputError, match="2024-02-02 12:00 appears twice"):
        read(table() + "2024-02-02 12:00,5\n")


@pytest.mark.long
@settings(max_examples=settings().max_examples * 8)
@given(st.sampled_from(list(SPELLINGS)), st.data())
def test_any_damage_gives_a_result_or_our_own_error(tmp_path_factory, spelling, data):
    content = SPELLINGS[spelling].encode()
    junk = st.binary(max_size=4) | st.text('0123456789,;:-./" \nTZe', max_size=9).map(str.encode)
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content = content[:at] + data.draw(junk) + content[at + data.draw(st.integers(0, 20)) :]
    path = tmp_path_factory.mktemp("damaged") / "weather"
    path.write_bytes(content)
    try:
        record = greensim.read_irradiance(path)
    except greensim.InputError as error:
        assert str(path) in str(error)
    else:
        assert record.series.index.is_monotonic_increasing
        assert 0 <= record.facts["mean_ghi"] <= 2500 and json.dumps(record.facts, allow_nan=False)
