import numpy as np
import pytest

import wavejax as wj

SEA = ("sea", "--hs", 3, "--tp", 10, "--depth", 30, "--duration", 130)


def test_it_writes_the_librarys_sea_and_draws_it(cli, tmp_path):
    table, picture = tmp_path / "sea.csv", tmp_path / "sea.png"
    done = cli(
        *SEA, "--seed", 4, "--order", 1, "--current", 0.5, "--z", -5, "--output", table, "--plot", picture
    )
    assert done.code == 0, done.err
    assert "linear, long-crested, current 0.5 m/s" in done.out and picture.stat().st_size > 20_000
    record = wj.read_record(table)
    sea = wj.random_sea(4, 3.0, 10.0, 30.0, 130.0, order=1, current=0.5)
    np.testing.assert_allclose(record["u_z-5"], sea.velocity(0.0, -5.0, record.time)[:, 0], atol=1e-6)


@pytest.mark.slow
def test_a_steep_sea_reports_its_breaking(cli):
    done = cli(*SEA, "--hs", 6.5, "--order", "full")
    assert done.code == 0 and "waves, the nearest at x =" in done.out and "waves break" in done.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--duration", 1e12), "give a lower --output-rate"),
        (("--duration", 4e5, "--order", "full"), "shorten the --duration, or use --order 2"),
        (("--hs", -1), "--hs must be positive"),
        (("--crest-time", 5), "--crest-time needs the height of a --crest"),
        (("--z", -31), "below the bed"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, flags, message):
    done = cli(*SEA, *flags)
    assert done.code == 1 and message in done.err
