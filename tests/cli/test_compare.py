import json

import pytest

from wavejax.theories.table import THEORIES


def test_every_theory_is_set_beside_the_exact_wave(cli, tmp_path):
    table, picture = tmp_path / "theories.json", tmp_path / "theories.png"
    wave = ("--height", 4, "--depth", 10, "--period", 8.007, "--gravity", 9.8)
    done = cli("compare", *wave, "--current-type", "mass_transport", "--output", table, "--plot", picture)
    assert (done.code, done.err) == (0, "")
    assert "mass transport" in done.out
    assert "73.042" in done.out
    assert picture.read_bytes().startswith(b"\x89PNG")

    columns = json.loads(table.read_text())["columns"]
    assert columns["theory"] == list(THEORIES)
    assert columns["in_range"] == [True, True, True, True, False, False]
    assert columns["length"][0] == pytest.approx(73.0423, abs=1e-4)
    for length, error in zip(columns["length"], columns["celerity_error"], strict=True):
        assert error == pytest.approx(length / columns["length"][0] - 1, abs=1e-12)
    exact, airy, stokes, *_ = columns["elevation_error"]
    assert exact == 0 < stokes < airy / 5
    assert airy == pytest.approx((columns["crest"][0] - 2) / 4, rel=0.3)


def test_a_theory_that_fails_does_not_stop_the_rest(cli):
    done = cli("compare", "--height", 2, "--depth", "inf", "--length", 50)
    assert done.code == 0
    rows = {words[0]: words for words in reversed([line.split() for line in done.out.splitlines() if line])}
    assert (rows["stokes"][-1], rows["cnoidal"][-1]) == ("yes", "failed")
    assert "cnoidal failed:" in done.out
    assert "finite depth" in done.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--height", 9, "--period", 8), "above the highest wave"),
        (("--height", -1, "--period", 8), "height must be"),
        (("--height", 1), "--period and --length"),
        (("--height", 1, "--period", 8, "--output", "table.doc"), "must end in"),
    ],
)
def test_no_wave_at_all_is_one_error(cli, arguments, cause):
    done = cli("compare", "--depth", 10, *arguments)
    assert (done.code, done.out, done.err.count("\n")) == (1, "", 1)
    assert cause in done.err
