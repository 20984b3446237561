import numpy as np
import pytest

from tests.helpers import approx
from tests.tank.flume import GAUGE, GROUP, LENGTH, SHELF, TIME, designed, relative_error
from wavejax import WaveError
from wavejax.io.read.bed import read_bed
from wavejax.io.write.stroke import write_stroke

TANK = ("--bed", "bed.csv", "--length", LENGTH)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("bed.csv", SHELF, delimiter=",", header="x,depth", comments="")
    np.savetxt("wanted.csv", np.c_[TIME, GROUP], delimiter=",", header="time,eta [m]", comments="")


def test_a_stroke_is_designed_and_written(cli, tmp_path):
    done = cli(
        "tank", "wanted.csv", *TANK, "--positions", GAUGE, "--stroke", "stroke.csv", "--plot", "tank.png"
    )
    assert (done.code, done.err) == (0, "")
    assert "misfit 0." in done.out
    assert (tmp_path / "tank.png").stat().st_size
    time, stroke = np.loadtxt("stroke.csv", delimiter=",", skiprows=1).T
    assert np.diff(time) == approx(np.full(len(time) - 1, 0.01))
    assert not stroke[[0, 1, -2, -1]].any()
    assert np.interp(TIME, time, stroke) == approx(designed().stroke(TIME), abs=1e-6)


@pytest.mark.slow
def test_a_written_stroke_is_run_again(cli):
    write_stroke(designed(), "stroke.csv", 100.0)

    done = cli("tank", "stroke.csv", *TANK, "--run", "--positions", GAUGE, "--output", "made.csv")
    assert (done.code, done.err) == (0, "")
    made = np.genfromtxt("made.csv", delimiter=",", names=True, usecols=(0, 1, 2))
    assert relative_error(np.interp(TIME, made["time"], made["elevation_x5"]), GROUP) < 0.01


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--length", 9, "--positions", 5), "one of --depth and --bed"),
        (TANK, "give --positions"),
        ((*TANK, "--positions", 12), "outside the tank"),
        ((*TANK, "--positions", 5, "--stroke", "bed.csv"), "bed.csv"),
        ((*TANK, "--positions", 5, "--stroke", "wanted.csv"), "wanted.csv"),
        ((*TANK, "--positions", 5, "--output", "bed.csv"), "bed.csv"),
        ((*TANK, "--positions", 5, "--z", -0.1), "give --x"),
        ((*TANK, "--positions", 5, "--x", 8.5, "--z", -0.5), "below the bed"),
        ((*TANK, "--run", "--positions", 5, "--max-speed", 1), "--max-speed cannot go"),
    ],
)
def test_mistakes_are_named_before_any_work(cli, arguments, words):
    done = cli("tank", "wanted.csv", *arguments)
    assert done.code == 1
    assert words in done.err


@pytest.mark.parametrize(
    "text",
    [
        "x,depth\n0,0.8\n10,0.2\n",
        "0 0.8\n10 0.2\n",
        "z [cm];x [m]\n-20;10\n-80;0\n",
        "x,h\n0,80 cm\n10,0.2\n",
    ],
)
def test_a_bed_is_read_in_its_usual_forms(tmp_path, text):
    (path := tmp_path / "other.csv").write_text(text)
    assert read_bed(path) == approx([[0, 0.8], [10, 0.2]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,depth\n0,0.8\n10,\n", "line 3"),
        ("x,width\n0,1\n2,1\n", "headings x and depth"),
        ("x,z\n0,1\n2,1\n", "under water"),
    ],
)
def test_a_faulty_bed_is_refused(tmp_path, text, words):
    (path := tmp_path / "other.csv").write_text(text)
    with pytest.raises(WaveError, match=words):
        read_bed(path)


@pytest.mark.slow
def test_kinematics_gives_the_flow_up_a_slope(cli):
    np.savetxt(
        "bed.csv", np.add([*SHELF, [14.0, 0.3], [20.0, -0.1]], [100, 0]), header="x depth", comments=""
    )
    place = ("--positions", 100 + GAUGE, "--x", 108, "--z", "bed")
    done = cli(
        "kinematics", "wanted.csv", "--bed", "bed.csv", *place, "--output", "flow.csv", "--plot", "flow.png"
    )
    assert (done.code, done.err) == (0, "")
    assert "paddle" not in done.out
    found = np.genfromtxt("flow.csv", delimiter=",", names=True, deletechars="")
    assert relative_error(found["elevation"], designed().elevation(8.0, found["time"])) < 0.02
    assert relative_error(found["u_z-0.3"], designed().velocity(8.0, -0.3, found["time"])[:, 0]) < 0.02
