import json
import struct
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import raschii

import wavejax as wj


def read_swd(path):
    """The file as its specification lays it out."""
    data = path.read_bytes()
    magic, form, shape, amp, _, date, size = struct.unpack_from("<fiii30s20si", data)
    assert (magic, form, amp) == (np.float32(37.0221), 100, 1) and date[4:5] == b":"
    gravity, scale, strip, steps, dt, order, n, dk = struct.unpack_from("<ffiifiif", data, 70 + size)
    assert (scale, strip, order) == (1, 0, -1)
    offset = 70 + size + 32
    depth = struct.unpack_from("<f", data, offset)[0] if shape == 2 else np.inf
    records = np.frombuffer(data, "<c8", offset=offset + 4 * (shape == 2)).reshape(steps, 4, n + 1)
    k, text = dk * np.arange(n + 1), data[70 : 70 + size]
    return SimpleNamespace(
        gravity=gravity, time=dt * np.arange(steps), k=k, depth=depth, records=records, text=text
    )


def assert_rebuilds(wave, path, start=0.0):
    file, x, z = read_swd(path), 7.3, -2.5
    h, dh, c, dc = np.moveaxis(file.records * np.exp(-1j * file.k * x), 1, 0)
    image, bed = (np.exp(-file.k * (2 * min(file.depth, 1e9) + lift)) for lift in (z, 0))
    cosh, sinh = ((np.exp(file.k * z) + sign * image) / (1 + bed) for sign in (1, -1))
    t = start + file.time
    u, w = (-1j * file.k * c * cosh).sum(-1).real, (file.k * c * sinh).sum(-1).real
    rise = jax.jvp(lambda t: wave.elevation(x, t), (t,), (np.ones_like(t),))[1]
    head = json.loads(file.text)["bernoulli_constant"] - (dc * cosh).sum(-1).real - (u**2 + w**2) / 2
    np.testing.assert_allclose(h.sum(-1).real, wave.elevation(x, t), atol=1e-6)
    np.testing.assert_allclose(dh.sum(-1).real, rise, atol=1e-6)
    np.testing.assert_allclose(np.c_[u, w], wave.velocity(x, z, t), atol=1e-6)
    np.testing.assert_allclose(head - file.gravity * z, wave.pressure(x, z, t, density=1), atol=2e-5)


@pytest.mark.parametrize("depth", [12.0, np.inf])
def test_the_fields_come_back_from_the_bytes(tmp_path, depth):
    wave = wj.stokes(height=3.0, depth=depth, period=7.0)
    wj.write_swd(wave, tmp_path / "wave.swd", duration=3600)
    assert read_swd(tmp_path / "wave.swd").time[-1] >= 3600
    assert_rebuilds(wave, tmp_path / "wave.swd")


@pytest.mark.parametrize("start", [0.0, 1003.0])
def test_a_lopsided_fit_keeps_its_record_s_clock(tmp_path, start):
    time = np.linspace(1001.3, 1009.3, 33)
    phase = 2 * np.pi * (time - time[0]) / 8
    fit = wj.fit_wave(time, -np.cos(phase) + 0.1 * np.cos(2 * phase) + 0.05 * np.sin(2 * phase), depth=12.0)
    assert np.abs(fit.wave.surface.sin).max() > 0.01
    wj.write_swd(fit, tmp_path / "fit.swd", start=start)
    assert_rebuilds(fit.wave, tmp_path / "fit.swd", start)


def test_against_raschii(tmp_path):
    raschii.FentonWave(height=4, depth=10, length=80, N=20).write_swd(
        tmp_path / "theirs.swd", dt=0.05, tmax=4
    )
    wave = wj.stream_function(height=4.0, depth=10.0, length=80.0, order=20)
    wj.write_swd(wave, tmp_path / "ours.swd", dt=0.05, duration=4)
    ours, theirs = read_swd(tmp_path / "ours.swd"), read_swd(tmp_path / "theirs.swd")
    assert (ours.gravity, ours.depth, ours.k[1], ours.time[1]) == (
        theirs.gravity,
        theirs.depth,
        theirs.k[1],
        theirs.time[1],
    )
    assert len(ours.k) < 40
    np.testing.assert_allclose(ours.records[:80, :, :21], theirs.records[:80], atol=2e-5)


def test_what_the_format_cannot_hold_is_refused(tmp_path):
    def stokes(height=3.0, **more):
        return wj.stokes(height=height, depth=12.0, period=7.0, **more)

    for wave, options, message in [
        (stokes(current=0.5), {}, "cannot hold a current"),
        (stokes(current_type="mass_transport"), {}, "return flow.*eulerian"),
        (wj.cnoidal(height=1.0, depth=5.0, period=15.0), {}, "(?i)cnoidal.*use stream_function"),
        (jax.tree.map(lambda leaf: leaf[None], stokes()), {}, "batch"),
        (jax.jit(stokes)(30.0), {}, "failed.*highest"),
        (stokes(), {"dt": 1.0}, "does not resolve"),
        (stokes(), {"dt": -1.0}, "positive"),
        (stokes(), {"duration": 1e12}, "limit"),
    ]:
        with pytest.raises(wj.WaveError, match=message):
            wj.write_swd(wave, tmp_path / "wave.swd", **options)
    assert not list(tmp_path.iterdir())
