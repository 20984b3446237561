import numpy as np
import pytest

import wavejax as wj
from wavejax.plot.fit import fit_figure

TIME = np.arange(0, 6000, 0.125)


def test_the_figure_shows_the_highest_wave_and_keeps_the_extremes_of_a_long_record():
    eta = np.cos(TIME) * np.exp(-(((TIME - 3000) / 30) ** 2))
    fits = wj.fit_record(TIME, eta, depth=np.inf)
    highest = fits[np.argmax(fits.measured_height)]
    record, surface, errors, velocity = fit_figure(fits, "$gauge_{").axes
    assert record.lines[0].get_ydata().max() == pytest.approx(eta.max(), abs=1e-3)
    assert surface.lines[1].get_ydata().max() == pytest.approx(highest.crest_elevation, rel=1e-3)
    assert np.mean(errors.lines[1].get_ydata() ** 2) == pytest.approx(highest.dynamic_error, rel=1e-4)
    assert velocity.lines[1].get_xdata()[-1] == pytest.approx(highest.crest_velocity, rel=1e-6)


def test_a_record_without_a_good_wave_is_still_drawn():
    fits = wj.fit_record(TIME[:500], 50 * np.cos(TIME[:500]), depth=np.inf)
    (record,) = fit_figure(fits, "gauge").axes
    assert len(record.lines[2].get_xdata()) == len(fits)
