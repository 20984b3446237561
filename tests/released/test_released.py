"""Programs written against the release keep working, and the files that it wrote still open."""

import json
import re
import struct
from pathlib import Path

import equinox as eqx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wavejax as wj
from tests.helpers import quick_only
from tests.released.interface import OPENFAST_42EFF85, RUNS, RUNS_42EFF85, describe

HERE = Path(__file__).parent
SECOND = HERE / "42eff85"
TABLES = {name: (HERE, run) for name, run in RUNS.items()}
TABLES |= {name: (SECOND, run) for name, run in RUNS_42EFF85.items()}
"""The folder of the release that first wrote each table, and the command."""
NEW_DEFAULTS = {("fit_record", "order"), ("fit_record", "weight"), ("write_swd", "start")}
"""Too few harmonics and too low a weight lowered the crests. `start=None` is 0 for all but a sea."""
NEW_DEFAULTS |= {("write_swd", "tolerance")}
"""`None` is the released 0.01, except that a second-order sea over it gets a warning, not a refusal."""
NEW_DEFAULTS |= {("propagate", "tolerance")}
"""`None` is the released 1e-6, except for a surface in two dimensions."""
INTERNAL = {("propagate()", "of")}
"""The constructor of a class that is not exported. No program could supply its arguments."""


@pytest.fixture(params=[HERE, SECOND], ids=["bd2acf1", "42eff85"])
def released(request):
    return json.loads((request.param / "interface.json").read_text())


@pytest.fixture(scope="module")
def current():
    return describe()


def assert_callable_as_before(name, before, now):
    positional = [each[0] for each in now if each[1].startswith("POSITIONAL")]
    wanted = [each[0] for each in before if each[1].startswith("POSITIONAL")]
    assert positional[: len(wanted)] == wanted, name
    defaults = {each[0]: each[2] for each in now}
    for parameter, _, default in before:
        now_default = defaults.pop(parameter)
        assert default in (None, now_default) or (name, parameter) in NEW_DEFAULTS, (name, parameter)
    assert None not in defaults.values(), f"{name} has a new argument with no default"


def test_functions_take_their_arguments(released, current):
    for name, before in released["functions"].items():
        assert_callable_as_before(name, before, current["functions"][name])


def test_classes_keep_their_members(released, current):
    for kind, members in released["classes"].items():
        for name, before in members.items():
            if (kind, name) in INTERNAL:
                continue
            now = current["classes"][kind][name]
            assert (now is None) == (before is None), (kind, name)
            assert_callable_as_before(f"{kind}.{name}", before or [], now or [])
    assert issubclass(wj.SeaFit, wj.Sea)
    assert issubclass(wj.WaveError, ValueError)
    assert issubclass(wj.RangeWarning, UserWarning)


def test_statuses_keep_their_numbers(released, current):
    assert (
        released["statuses"].items()
        <= {name: list(each) for name, each in current["statuses"].items()}.items()
    )


def test_commands_keep_their_flags(released, current):
    for command, flags in released["commands"].items():
        for flag, now in current["commands"][command].items():
            before = flags.get(flag, now | {"required": False})
            assert now["takes_value"] == before["takes_value"], (command, flag)
            assert now["required"] <= before["required"], (command, flag)
        assert set(flags) <= set(current["commands"][command])


def stated(cell):
    return dict(pair.split("=", 1) for pair in cell.split("; "))


@pytest.mark.parametrize("name", quick_only(TABLES, "stats", *set(RUNS) - {"compare"}))
def test_tables_keep_their_columns_units_and_numbers(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(HERE.parents[1])
    folder, run = TABLES[name]
    assert cli(*run.split(), "--output", tmp_path / "now.csv").code == 0
    before, now = pd.read_csv(folder / f"{name}.csv"), pd.read_csv(tmp_path / "now.csv")
    assert list(now)[: before.shape[1] - 2] == list(before)[:-2]
    assert stated(before.units[0]).items() <= stated(now.units[0]).items()
    assert set(stated(before.inputs[0])) <= set(stated(now.inputs[0]))
    if name != "fit":  # whose numbers have been corrected for the long waves' current
        for column in before.select_dtypes("number"):
            scale = np.abs(before[column]).replace(np.inf, 0).max()
            # A fitted sea's flow has been corrected for that of its longest waves.
            slack = 0.005 if name == "kinematics" else 1e-6
            np.testing.assert_allclose(
                now[column], before[column], 1e-6, slack * scale + 1e-9, err_msg=column
            )


@pytest.mark.slow
def test_a_saved_wave_of_automatic_order_loads_with_a_template_of_its_size():
    template = wj.stream_function(height=1.0, depth=10.0, period=8.0, order=32)
    saved = eqx.tree_deserialise_leaves(SECOND / "wave.eqx", template)
    wave = wj.stream_function(height=2.0, depth=10.0, period=8.0)
    np.testing.assert_allclose(saved.velocity(3.0, -2.0), wave.velocity(3.0, -2.0), rtol=1e-8)


QUICK_NETCDF = ["wave", "short-crested", "fit", "kinematics", "stats"]


@pytest.mark.parametrize("name", quick_only([*QUICK_NETCDF, "sea", "reflection"], *QUICK_NETCDF))
def test_netcdf_keeps_its_variables(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(HERE.parents[1])
    folder, run = TABLES[name]
    assert cli(*run.split(), "--output", tmp_path / "now.nc").code == 0
    before, now = xr.load_dataset(folder / f"{name}.nc"), xr.load_dataset(tmp_path / "now.nc")
    assert set(before.attrs) <= set(now.attrs)
    for variable in before.variables:
        assert now[variable].dims == before[variable].dims
        assert now[variable].dtype.kind == before[variable].dtype.kind


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "nc"])
def test_released_tables_are_read_whole(suffix):
    columns = json.loads((HERE / "kinematics.json").read_text())["columns"]
    record = wj.read_record(HERE / f"kinematics.{suffix}")
    np.testing.assert_allclose(record.time, columns.pop("time"), atol=1e-12)
    assert len(record.names) == len(columns)
    for i, values in enumerate(columns.values()):
        np.testing.assert_allclose(record[i], values, rtol=1e-12, atol=1e-15)


def test_a_released_table_of_cases_is_solved_again(cli, tmp_path):
    """Less its column of lengths, since a case has a period or a length."""
    before = pd.read_csv(HERE / "batch.csv")
    before.drop(columns="length").to_csv(tmp_path / "cases.csv", index=False)
    assert cli("batch", tmp_path / "cases.csv", "--output", tmp_path / "again.csv").code == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "again.csv")["length"], before["length"], rtol=1e-9)


def test_swd_keeps_its_layout(cli, tmp_path):
    def parse(path):
        data = path.read_bytes()
        (text,) = struct.unpack_from("<i", data, 66)
        gravity, scale, _, _, _, order, n, dk, depth = struct.unpack_from("<ffiifiiff", data, 70 + text)
        first_step = np.frombuffer(data, "<c8", 4 * (n + 1), 106 + text).reshape(4, -1)
        return (data[:16], gravity, scale, order, dk, depth), first_step[:, 1:12]

    assert cli(*RUNS["wave"].split(), "--output", tmp_path / "now.swd").code == 0
    (header, step), (released_header, released_step) = parse(tmp_path / "now.swd"), parse(HERE / "wave.swd")
    assert header == released_header
    np.testing.assert_allclose(step, released_step, rtol=1e-6)


def test_json_keeps_its_keys(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(HERE.parents[1])
    assert cli(*RUNS_42EFF85["stats"].split(), "--output", tmp_path / "now.json").code == 0
    before, now = (json.loads(path.read_text()) for path in (SECOND / "stats.json", tmp_path / "now.json"))
    assert all(set(before[part]) <= set(now[part]) for part in ("inputs", "units", "columns"))


@pytest.mark.parametrize("suffix", ["csv", "nc"])
@pytest.mark.parametrize(("name", "column"), [("sea", "elevation"), ("reflection", "incident")])
def test_the_second_release_s_series_are_read(name, column, suffix):
    before, record = pd.read_csv(SECOND / f"{name}.csv"), wj.read_record(SECOND / f"{name}.{suffix}")
    np.testing.assert_allclose(record.time, before.time, atol=1e-12)
    np.testing.assert_allclose(record[column], before[column], rtol=1e-12)


def test_openfast_s_files_keep_their_layout_settings_and_numbers(cli, tmp_path):
    def settings(path):
        return set(re.findall(r"\w+ = [^,\n]+", "".join(path.read_text().splitlines(True)[3:13])))

    assert cli(*OPENFAST_42EFF85.split(), "--openfast", tmp_path / "wave").code == 0
    for suffix in ("Vxi", "Vyi", "Vzi", "Axi", "Ayi", "Azi", "DynP", "Elev"):
        before, now = SECOND / f"wave.{suffix}", tmp_path / f"wave.{suffix}"
        assert len(settings(before)) == 17 and settings(before) <= settings(now)
        np.testing.assert_allclose(*(np.loadtxt(path, skiprows=13) for path in (now, before)), 1e-6, 1e-9)
