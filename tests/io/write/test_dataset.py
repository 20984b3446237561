import jax
import numpy as np
import pytest

import wavejax as wj
from wavejax.io.write.dataset import write_dataset

xarray = pytest.importorskip("xarray")


def stokes(height=3.0, depth=12.0):
    return wj.stokes(height=height, depth=depth, period=7.0)


def saved(data, folder):
    write_dataset(data, folder / "fields.nc", {})
    back = xarray.load_dataset(folder / "fields.nc")
    xarray.testing.assert_identical(back, data)
    return back


@pytest.fixture(scope="module")
def record(simulated):
    return wj.read_record(simulated / "simulated_depth20.csv")


def test_a_wave_on_a_grid(tmp_path, monkeypatch):
    monkeypatch.setattr("wavejax.io.write.dataset._BLOCK_POINTS", 12)
    wave, x, z, t = stokes(), np.array([0.0, 9.0]), np.array([-5.0, -2.0, 4.0]), np.arange(4.0)
    data = saved(wj.to_dataset(wave, x=x, z=z, t=t, density=1000), tmp_path)
    at = (x, z[:, None], t[:, None, None])
    assert data.u.dims == ("t", "z", "x") and data.elevation.dims == ("t", "x")
    np.testing.assert_allclose(data.elevation, wave.elevation(x, t[:, None]))
    np.testing.assert_allclose(np.stack([data.u, data.w], -1), wave.velocity(*at))
    np.testing.assert_allclose(np.stack([data.ax, data.az], -1), wave.acceleration(*at))
    np.testing.assert_allclose(data.pressure, wave.pressure(*at, density=1000))
    assert all(variable.attrs["units"] for variable in data.variables.values())
    assert (data.height, data.period_units, data.status) == (3.0, "s", "ok")
    write_dataset(data, tmp_path / "asked.nc", {"current": 0.5, "current_type": "mass_transport"})
    data = xarray.load_dataset(tmp_path / "asked.nc")
    assert (data.current, data.input_current, data.current_type) == (0, 0.5, "mass_transport")


@pytest.mark.parametrize("depth", [12.0, np.inf])
def test_the_default_grid_holds_one_whole_wave(depth, tmp_path):
    wave = stokes(depth=depth)
    data = saved(wj.to_dataset(wave), tmp_path)
    assert data.u.dims == ("z", "x") and data.depth == depth
    np.testing.assert_allclose([np.ptp(data.x.values), np.ptp(data.elevation.values)], [wave.length, 3.0])
    assert data.u.sel(x=0)[-1] == data.u.max() > 0


def test_a_batch_with_a_failed_wave(tmp_path):
    waves = jax.vmap(stokes)(np.array([1.0, 30.0, 3.0]))
    data = saved(wj.to_dataset(waves, z=-2.0, t=[0.0, 1.0, 2.0]), tmp_path)
    assert data.u.dims == ("t", "wave") and data.status.values.tolist() == ["ok", "above_highest", "ok"]
    assert data.u[:, 1].isnull().all()
    assert data.u[1, 2] == pytest.approx(float(stokes().velocity(0.0, -2.0, 1.0)[0]))


def test_a_fitted_record_is_one_series(record, tmp_path):
    holed = np.where((record.time > 60) & (record.time < 61), np.nan, record["eta"])
    fits = wj.fit_record(record.time, holed, depth=20.0)
    data = saved(wj.to_dataset(fits), tmp_path)
    assert data.u.dims == ("t", "z") and data.sizes["wave"] == len(fits)
    assert data.u.sel(t=60.5, method="nearest").isnull().all()
    misfit = data.elevation - np.interp(data.t, record.time, record["eta"])
    assert misfit.std() < 0.15 * record["eta"].std()
    highest = int(np.nanargmax(fits.height))
    one = saved(wj.to_dataset(fits[highest], z=data.z), tmp_path).isel(t=slice(1, -1))
    np.testing.assert_allclose(one.u, data.u.sel(t=one.t), atol=1e-12)
    assert wj.to_dataset(fits, z=-3.0, t=[-5.0, 1e4]).u.isnull().all()


def test_a_sea(record, tmp_path):
    sea = wj.fit_sea(record.time, record["eta"], depth=20.0)
    data = saved(wj.to_dataset(sea, z=[-8.37]), tmp_path).isel(z=0)
    assert data.t[0] == 0 and data.t[-1] == pytest.approx(record.time[-1]) and data.order == 2
    error = data.u - np.interp(data.t, record.time, record["u_z-8.37"])
    assert error.std() < 0.1 * data.u.std()


@pytest.mark.slow
def test_a_short_crested_wave(tmp_path):
    wave = wj.short_crested(height=2.0, depth=20.0, period=7.0, angle=0.7, order=8)
    data = saved(wj.to_dataset(wave), tmp_path)
    assert data.v.dims == ("z", "y", "x") and data.angle == 0.7
    assert np.abs(data.v.sel(y=0)).max() < 1e-12 < 0.1 < np.abs(data.v).max()
    np.testing.assert_allclose(data.elevation[[0, -1], [0, -1]], data.elevation[0, 0], atol=1e-12)
    assert data.elevation[0, 0] == pytest.approx(float(wave.crest))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict.fromkeys("xzt", np.arange(10_000.0)), "1,000,000,000,000 points"),
        ({"t": range(10**12)}, "limit"),
        ({"x": np.zeros((2, 2))}, "flat list"),
        ({"z": np.nan}, "finite"),
        ({"y": 1.0}, "short-crested"),
    ],
)
def test_bad_grids_are_refused(options, message):
    with pytest.raises(wj.WaveError, match=message):
        wj.to_dataset(stokes(), **options)
