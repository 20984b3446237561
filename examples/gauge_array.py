"""Find a flume wave's height, period and current from four gauges and a pressure sensor.

The records are simulated here: a Stokes wave on a current, with noise, offsets and a gap.
"""

import jax
import numpy as np

import wavejax as wj

jax.config.update("jax_enable_x64", True)

truth = wj.stokes(height=0.18, depth=0.8, period=1.4, current=0.06)
time = np.arange(0, 10, 0.02)
random = np.random.default_rng(0)

observations = []
for x in (3.0, 4.9, 5.3, 8.5):
    level = np.array(truth.elevation(x, time - 0.4)) + random.normal(0.002 * x, 0.004, time.size)
    level[200:230] = np.nan
    observations.append(wj.Observation("elevation", time, level, x=x))
pressure = truth.pressure(5.0, -0.5, time - 0.4, density=1000.0) + random.normal(0, 30, time.size)
observations.append(wj.Observation("pressure", time, pressure, x=5.0, z=-0.5))

fit = wj.fit_theory(wj.stokes, observations, depth=0.8, free=("height", "period", "current"), density=1000.0)
print(fit)
print(f"Length {fit.wave.length:.4f} m; the true one is {truth.length:.4f} m")
print(f"Correlation of height and current: {fit.correlations['height']['current']:.2f}")
