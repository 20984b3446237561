"""Nonlinear water-wave theories as pure JAX functions."""

from importlib import import_module
from typing import Any

_HOMES = {
    "theories.airy": ["airy"],
    "theories.stokes": ["stokes"],
    "theories.cnoidal": ["cnoidal"],
    "theories.hyperbolic": ["hyperbolic"],
    "theories.stream_function": ["stream_function"],
    "theories.short_crested": ["short_crested", "short_crested_branch"],
    "waves.short_crested": ["ShortCrestedWave"],
    "waves.wave": ["Wave"],
    "waves.status": ["Status", "WaveError", "RangeWarning"],
    "waves.estimates": ["wavenumber", "highest_wave"],
    "fitting.dean": ["fit_wave", "WaveFit"],
    "fitting.record": ["fit_record", "RecordFit"],
    "fitting.sea": ["fit_sea"],
    "waves.sea": ["Sea"],
    "fitting.theory": ["fit_theory", "TheoryFit"],
    "fitting.observation": ["Observation"],
    "io.reader": ["read_record"],
    "io.record": ["Record"],
    "io.dataset": ["to_dataset"],
    "io.swd": ["write_swd"],
    "batching": ["batch"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"wavejax.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'wavejax' has no attribute {name!r}")
