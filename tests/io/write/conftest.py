import pytest

from tests.io.write.seas import Stretch


@pytest.fixture(scope="session")
def steep_wave():
    import wavejax as wj

    return wj.stream_function(height=4.0, depth=10.0, period=8.0, order=20)


@pytest.fixture(scope="session")
def stretch(steep_wave):
    """Nine seconds of that wave, as a field that does not repeat."""
    return Stretch(steep_wave)
