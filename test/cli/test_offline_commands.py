"""fit, locate, track and evaluate, as a user runs them."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from shapely.geometry import box

from wsn_localization.cli.main import main
from wsn_localization.core.estimates import Pose
from wsn_localization.core.inputs import Scan
from wsn_localization.io.anchors import write_anchors
from wsn_localization.io.estimates import write_truth
from wsn_localization.io.runs import write_run
from wsn_localization.io.site_file import load_site
from wsn_localization.io.surveys.writer import write_survey
from wsn_localization.io.zones import write_zones
from wsn_localization.site.survey import Survey
from wsn_localization.site.zones import Zone

NAMES = ("a", "b", "c", "d")
ANCHORS = np.array([[-6.0, -6.0], [6.0, -6.0], [6.0, 6.0], [-6.0, 6.0]])
PLACES = np.stack(np.mgrid[-5:6:2, -5:6:2], -1).reshape(-1, 2) * 1.0
ZONES = (Zone("=west", box(-6, -6, 0, 6)), Zone("-1", box(0, -6, 6, 6)))
TIMES = 1_709_285_400.000001 + np.arange(20)
TRUTH = [Pose(t, np.array([-4 + 0.42 * i, -2.0]), np.zeros((2, 2))) for i, t in enumerate(TIMES)]


def heard_at(points):
    distances = np.linalg.norm(points[:, None] - ANCHORS, axis=2)
    return -40 - 25 * np.log10(distances) + np.random.default_rng(0).normal(0, 0.5, distances.shape)


LEVELS = heard_at(np.array([pose.position for pose in TRUTH]))
SCANS = [Scan(t, NAMES, levels) for t, levels in zip(TIMES, LEVELS, strict=True)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    write_survey(folder / "survey.csv", Survey.from_dense(NAMES, heard_at(PLACES), PLACES))
    write_anchors(folder / "anchors.csv", dict(zip(NAMES, ANCHORS, strict=True)))
    write_zones(folder / "zones.geojson", ZONES)
    write_run(folder / "run", SCANS)
    write_truth(folder / "run/truth.csv", TRUTH, ZONES)
    words = ["fit", "survey.csv", "--anchors", "anchors.csv", "--zones", "zones.geojson"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main([*words, "-o", "site.npz"]) == 0
    return folder


@pytest.fixture
def cli(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(command, status=0):
        """What the command printed: its output, or its message if it is meant to fail."""
        capsys.readouterr()
        assert main(command.split()) == status
        return capsys.readouterr()[bool(status)]

    return run


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_track_and_evaluate(cli, folder):
    cli("track site.npz run --profile tag -o auto.csv")
    cli("track site.npz run --method wknn --set wknn.neighbours=2 -o wknn.csv")
    rows = rows_of("auto.csv")
    columns = "t x y cov_xx cov_xy cov_yy x_min x_max y_min y_max zone zone_mass zone_2"
    assert [name for name in rows[0] if name != "yaw"] == columns.split()
    assert [row["t"] for row in rows] == [f"{1_709_285_400 + i}.000001" for i in range(20)]
    assert (rows[0]["zone"], rows[-1]["zone"]) == ("'=west", "-1")

    alone = json.loads(cli("evaluate auto.csv run --json"))
    assert alone["samples"] == 20 and alone["mean_m"] < 1 and alone["zone_hit"] > 0.7
    both = json.loads(cli("evaluate auto.csv wknn.csv run/truth.csv --json --tum tum"))
    assert list(both) == ["auto", "wknn"] and both["auto"] == alone
    assert {path.stem for path in (folder / "tum").iterdir()} == {"auto", "wknn", "truth"}
    assert f"{alone['mean_m']:.2f} m" in cli(
        "evaluate auto.csv run --site site.npz --report r.html"
    )
    assert "Error CDF" in (folder / "r.html").read_text(encoding="utf-8")


def test_a_start_may_be_negative(cli, folder):
    write_run("still", SCANS[:1])
    cli("track site.npz still --start -4.25,-2,-1.5 -o out.csv")
    first = rows_of("out.csv")[0]
    assert (float(first["x"]), float(first["y"])) == pytest.approx((-4.25, -2), abs=0.1)


def test_locate_gives_every_scan_its_row(cli, folder, caplog):
    west, east = (",".join(f"{level:.1f}" for level in LEVELS[i]) for i in (0, -1))
    (folder / "scans.csv").write_text(f"a,b,c,d,other\n{east},\n,,,,-50\n,,,,\n{west},\n")
    (folder / "places.csv").write_text("x,y\n4,-2\n0,0\n0,0\n-4,-2\n")
    for method in ("auto", "wknn"):
        cli(f"locate site.npz scans.csv --method {method} -o out.csv")
        assert "t" not in rows_of("out.csv")[0]
        figures = json.loads(cli("evaluate out.csv places.csv --json"))
        assert (figures["samples"], figures["no_position"]) == (4, 2) and figures["max_m"] < 2
    assert "2 of 4 scans gave no estimate" in caplog.text


def test_a_survey_of_rooms_gives_zone_columns_only(cli):
    rooms = np.where(PLACES[:, 0] < 0, "west", "east")
    write_survey("rooms.csv", Survey.from_dense(NAMES, heard_at(PLACES), zones=rooms))
    assert "right room" in cli("fit rooms.csv -o rooms.npz")
    for command in ("locate rooms.npz run/rssi.csv", "track rooms.npz run"):
        cli(f"{command} -o out.csv")
        rows = rows_of("out.csv")
        assert list(rows[0]) == ["t", "zone", "zone_mass", "zone_2"]
        assert (len(rows), rows[1]["zone"], rows[-1]["zone"]) == (20, "west", "east")
    assert "rooms only" in cli("track rooms.npz run --start 0,0 -o out.csv", 2)


def test_layout_flags_reach_the_readers(cli, folder):
    rows = [
        f"{100 * x},{100 * y},7,{','.join(f'{-level:.6g}' for level in levels)}\n"
        for (x, y), levels in zip(PLACES, heard_at(PLACES), strict=True)
    ]
    (folder / "odd.csv").write_text("East,North,user,a,b,c,d\n" + "".join(rows))
    flags = "--column x=east --column y=north --ignore-columns user --positive-rssi"
    cli(f"fit odd.csv {flags} --length-unit cm -o odd.npz")
    odd, clean = load_site("odd.npz").survey, load_site("site.npz").survey
    assert odd.positions == pytest.approx(clean.positions)
    assert odd.dense() == pytest.approx(clean.dense(), abs=1e-3)


@pytest.mark.parametrize(
    "command, message",
    [
        ("fit missing.csv", "missing.csv: No such file"),
        ("fit survey.csv --zones anchors.csv", "anchors.csv, line 1: not valid JSON"),
        ("locate survey.csv survey.csv", "survey.csv: not a site file"),
        ("locate site.npz anchors.csv", "anchors.csv, line 1: no column rssi"),
        ("track site.npz nowhere", "nowhere: No such file"),
        ("track site.npz .", "holds neither rssi.csv, ranges.csv nor a rosbag2"),
        ("track site.npz broken", "rssi.csv, line 82: column rssi: 'x' is not a number"),
        ("track site.npz foreign", "gave no estimate: 1 dropped (no known anchor heard)"),
        ("track site.npz run --profile robto", "robto: no such parameter file"),
        ("track site.npz run --set wknn.neighbors=2", "did you mean wknn.neighbours?"),
        ("track site.npz run --set wknn.neighbours=many", "must be of type int"),
        ("track site.npz run --set targets.limit=0", "below its minimum"),
        ("track site.npz run --start 1", "--start takes X,Y"),
    ],
)
def test_bad_input_exits_2_and_spares_the_earlier_output(cli, folder, command, message):
    write_run("foreign", [Scan(0.0, ("p", "q"), np.array([-50.0, -60.0]))])
    write_run("broken", SCANS)
    with open("broken/rssi.csv", "a") as file:
        file.write(f"{TIMES[-1]},a,x\n")
    (folder / "kept").write_text("earlier")
    assert message in cli(f"{command} -o kept", 2)
    assert (folder / "kept").read_text() == "earlier"
    assert not list(folder.glob(".*"))


def test_an_output_never_replaces_an_input(cli):
    assert "would replace an input" in cli("fit survey.csv -o ./survey.csv", 2)
    assert "would replace an input" in cli("track site.npz run -o run/rssi.csv", 2)


def test_fit_that_runs_out_of_room_spares_the_earlier_site(folder):
    earlier = (folder / "site.npz").read_bytes()
    program = (
        "import resource, sys; from wsn_localization.cli.main import main\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "sys.exit(main('fit survey.csv -o site.npz'.split()))"
    )
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 2 and "the earlier file is unchanged" in done.stderr
    assert (folder / "site.npz").read_bytes() == earlier


def test_track_loads_no_heavy_library(folder):
    program = (
        "import sys; from wsn_localization.cli.main import main\n"
        "assert main('track site.npz run --profile tag -o out.csv'.split()) == 0\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True).split()
    assert not {"rclpy", "rosbags", "matplotlib", "PIL", "tqdm", "filterpy"} & set(loaded)


def test_fit_track_and_evaluate_straight_from_a_bag(cli):
    bag_files = pytest.importorskip("bag_files")
    walk = [Pose(t, place, np.zeros((2, 2))) for t, place in enumerate(PLACES, 1)]
    heard = [Scan(t, NAMES, levels) for t, levels in enumerate(heard_at(PLACES), 1)]
    for name, values in (("walk", walk + heard), ("bag", TRUTH + SCANS)):
        entries = bag_files.entries_of(sorted(values, key=lambda value: value.t))
        bag_files.write_bag(name, [(t.replace("/rssi", "/radio"), *rest) for t, *rest in entries])
    cli("fit walk --remap rssi:=/radio --anchors anchors.csv -o walk.npz")
    assert load_site("walk.npz").survey.positions == pytest.approx(PLACES)
    cli("track site.npz bag --remap rssi=/radio -o bag.csv")
    cli("track site.npz run -o run.csv")
    figures = json.loads(cli("evaluate bag.csv run.csv bag --json"))
    assert figures["bag"] == pytest.approx(figures["run"], abs=1e-3)
    assert json.loads(cli("evaluate bag run --remap pose:=/ground_truth --json"))["max_m"] < 1e-5
