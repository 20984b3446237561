import csv
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import wavejax as wj
from wavejax.io.write.tables import TABLE_SUFFIXES, write_table

HEIGHTS = np.array([0.1 + 0.2, np.nan, np.inf, 1e-300, 4.0])
NAMES = ["=1+1", "007", "-1.5", '@a,"b"\nc', "-2+3"]
COLUMNS = {"height": HEIGHTS, "name/id": NAMES, "order": np.arange(5), "units": HEIGHTS > 1}
ABOUT = {
    "units": {"height": "m", "depth": "m"},
    "inputs": {"depth": np.inf, "z": np.array([-1.0, -2.0]), "sheet": None},
}


@pytest.mark.parametrize(("suffix", "delimiter"), [(".csv", ","), (".TSV", "\t")])
def test_delimited(tmp_path, suffix, delimiter):
    write_table(path := tmp_path / f"table{suffix}", COLUMNS, **ABOUT)
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter=delimiter))
    assert list(rows[0]) == [*COLUMNS, "units_", "inputs"]
    np.testing.assert_array_equal([float(row["height"]) for row in rows], HEIGHTS)
    assert [row["name/id"] for row in rows] == ["'=1+1", "007", "-1.5", f"'{NAMES[3]}", "'-2+3"]
    assert [row["inputs"] for row in rows] == ["depth=inf; z=-1.0 -2.0", "", "", "", ""]
    assert rows[0]["units_"] == "height=m; depth=m"
    assert pd.read_csv(path, sep=delimiter)["height"].dtype == float


def test_json_is_strict(tmp_path):
    write_table(path := tmp_path / "table.json", COLUMNS, **ABOUT)
    found = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert found["columns"]["height"] == [0.1 + 0.2, None, "inf", 1e-300, 4.0]
    assert found["columns"]["name/id"] == NAMES and found["units"] == ABOUT["units"]
    assert found["inputs"] == {"depth": "inf", "z": [-1, -2], "sheet": None}


def test_a_workbook_has_no_formulas_and_every_digit(tmp_path):
    write_table(path := tmp_path / "table.xlsx", COLUMNS, **ABOUT)
    book = openpyxl.load_workbook(path)
    assert [cell.value for cell in book["results"]["A"]] == ["height", 0.1 + 0.2, None, "inf", 1e-300, 4.0]
    assert [(cell.value, cell.data_type) for cell in book["results"]["B"][1:]] == [(n, "s") for n in NAMES]
    assert dict(book["units"].values) == ABOUT["units"] and dict(book["inputs"].values)["depth"] == "inf"
    with pytest.raises(wj.WaveError, match="at most 1,048,575 rows"):
        write_table(path, {"x": np.zeros(2**20)}, units={}, inputs={})


def test_netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")
    write_table(path := tmp_path / "table.nc", COLUMNS, **ABOUT)
    data = xarray.load_dataset(path)
    np.testing.assert_array_equal(data.height, HEIGHTS)
    assert data.name_id.values.tolist() == NAMES and data.name_id.long_name == "name/id"
    assert (data.height.attrs["units"], data.depth, data.depth_units) == ("m", np.inf, "m")


@pytest.mark.parametrize("suffix", [suffix for suffix in TABLE_SUFFIXES if suffix != ".json"])
def test_a_written_series_reads_back_as_a_record(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr("wavejax.io.write.tables._BLOCK", 7)
    time, eta = np.arange(30) / 3, np.random.default_rng(0).normal(size=30)
    write_table(path := tmp_path / f"table{suffix}", {"time": time, "eta": eta}, **ABOUT)
    record = wj.read_record(path)
    assert record.names == ["eta"] and np.array_equal(record.time, time) and np.array_equal(record[0], eta)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    class Unprintable:
        def __str__(self):
            raise KeyboardInterrupt

    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_table(path, {"x": ["a", Unprintable()]}, units={}, inputs={})
    with pytest.raises(wj.WaveError, match="one length"):
        write_table(path, {"x": [1], "y": [1, 2]}, units={}, inputs={})
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
