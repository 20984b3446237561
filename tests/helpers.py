import numpy as np
import pytest


def approx(expected, **tolerances):
    """`pytest.approx` for JAX arrays and lists of them, which it does not take itself."""
    expected = np.asarray(expected)
    return pytest.approx(expected if expected.ndim else float(expected), **tolerances)


def quick_only(cases, *quick):
    """The cases of a test, each marked slow unless it is among the `quick`."""
    return [pytest.param(case, marks=() if case in quick else pytest.mark.slow) for case in cases]
