import numpy as np
import pytest


def approx(expected, **tolerances):
    """`pytest.approx` for JAX arrays and lists of them, which it does not take itself."""
    expected = np.asarray(expected)
    return pytest.approx(expected if expected.ndim else float(expected), **tolerances)
