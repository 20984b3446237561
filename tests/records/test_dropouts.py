import numpy as np
import pytest

from wavejax.records.dropouts import find_dropouts

PHASE = np.arange(2000) * 0.157


def test_finds_a_shelf_and_a_held_value():
    values = np.sin(PHASE)
    values[300:320] = -8 + 0.01 * np.random.default_rng(0).normal(size=20)
    values[1000:1012] = values[1000]
    assert np.flatnonzero(find_dropouts(values)).tolist() == [*range(300, 320), *range(1001, 1012)]


@pytest.mark.parametrize(
    "values",
    [
        pytest.param(np.round(np.sin(PHASE / 5), 1), id="a coarse gauge"),
        pytest.param(np.repeat(np.sin(PHASE[::4]), 6), id="each reading logged six times"),
        pytest.param(np.sin(PHASE) * (20 * np.pi < PHASE), id="still water first"),
        pytest.param(np.round(np.exp(40 * (np.cos(PHASE) - 1)), 3), id="sharp crests over flat troughs"),
        pytest.param(PHASE % 6, id="bores"),
        pytest.param(np.full(9, np.nan), id="nothing"),
    ],
)
def test_leaves_real_records_alone(values):
    assert not find_dropouts(values).any()
