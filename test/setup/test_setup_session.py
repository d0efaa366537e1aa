"""The steps of `wsn-loc setup` and its folder, without a browser."""

import http.client
import io
import json
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from browsers import serving
from no_ros import wait_for
from PIL import Image
from scipy.optimize import least_squares

from wsn_localization.cli.main import main
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import ImuSample, Mark, Ranges, Scan
from wsn_localization.io.maps import read_map, write_map
from wsn_localization.io.runs import read_marks
from wsn_localization.io.simulated import is_simulated
from wsn_localization.io.site_file import load_site
from wsn_localization.setup.accuracy import accuracy_of
from wsn_localization.setup.folder import Folder
from wsn_localization.setup.heard import Heard
from wsn_localization.setup.session import Session, Surroundings
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.range_map import RangeMap

SPACE = FreeSpace(np.random.default_rng(0).random((30, 40)) > 0.1, 0.25, (-2.0, 1.0, 0.0))
AROUND = Surroundings("broker", [sys.executable, "-m", "wsn_localization"], (), True, SPACE)
UPLOAD = {"Content-Type": "application/octet-stream"}


@contextmanager
def session_in(path, source="broker"):
    around = replace(AROUND, source=source)
    with closing(Folder(path)) as folder, closing(Session(folder, around)) as session:
        yield session


def act(session, action, **request):
    return session.actions()[action](request)


def body_of(image, map_text=None):
    return json.dumps({"map": map_text}).encode() + b"\n" + image


def png():
    Image.new("RGB", (40, 30), "white").save(buffer := io.BytesIO(), "PNG")
    return buffer.getvalue()


def scan(t, target="keys", level=-60.0):
    return Scan(float(t), ("a", "b"), np.array([level, -80.0]), target=target)


def walk_with_a_mark(session):
    act(session, "choose", carried="keys")
    act(session, "step", step="walk")
    session.process([scan(100), scan(101, "other"), Mark(100.0, np.array([1.0, 2.0]))])


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_an_uploaded_map_is_the_same_map_and_names_only_its_own_image(tmp_path):
    write_map(tmp_path / "theirs.yaml", SPACE)
    text = (tmp_path / "theirs.yaml").read_text().replace("theirs.pgm", "../elsewhere.pgm")
    with session_in(tmp_path / "home") as session:
        session.uploads()["plan"](body_of((tmp_path / "theirs.pgm").read_bytes(), text))
    space = read_map(tmp_path / "home/map.yaml")
    assert (space.free == SPACE.free).all() and space.origin == SPACE.origin
    assert files_in(tmp_path / "home") == {"map.yaml", "map.png", "setup.json"}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"\xff", "line of JSON"),
        (body_of(b"<svg></svg>"), "the file: not a readable picture"),
        (body_of(png()[:60]), "not a readable picture"),
        (body_of(b"P5\n99999 99999\n255\n"), "more pixels than the limit"),
        (body_of(png(), "origin: [0, 0, 0]"), "^map.yaml: has no resolution"),
        (body_of(png(), ["resolution"]), "must be text"),
    ],
    ids=range(6),
)
def test_a_bad_upload_leaves_the_plan_as_it_was(tmp_path, body, cause):
    with session_in(tmp_path) as session:
        act(session, "simulated-plan")
        before = files_in(tmp_path)
        with pytest.raises(InputError, match=cause):
            session.uploads()["plan"](body)
    assert files_in(tmp_path) == before


def test_a_replaced_plan_is_kept_and_only_pixels_are_written_inside_the_folder(tmp_path):
    (outside := tmp_path / "outside.png").write_bytes(png())
    (tmp_path / "home").mkdir()
    (tmp_path / "home/plan.png").symlink_to(outside)
    with session_in(tmp_path / "home") as session:
        session.uploads()["plan"](body_of(png() + b"trailing text"))
        with pytest.raises(InputError, match="scale first"):
            act(session, "step", step="radios")
    assert outside.read_bytes() == png() and list(tmp_path.glob("home/old/*/plan.png"))
    assert b"trailing" not in (tmp_path / "home/plan.png").read_bytes()


def test_the_guards_cover_every_new_route(tmp_path, monkeypatch):
    pytest.importorskip("aiohttp")
    monkeypatch.setattr("wsn_localization.web.routes.MAX_UPLOAD_BYTES", 1000)

    def status(path, headers, body=b"{}"):
        with closing(http.client.HTTPConnection(link.netloc, timeout=60)) as connection:
            connection.request("POST", path, body, headers)
            return connection.getresponse().status

    with session_in(tmp_path) as session, serving(session, "127.0.0.2") as server:
        link = urlsplit(server.links[0])
        cookie = {"Cookie": f"wsn_loc_{link.port}={link.query.partition('=')[2]}"}
        routes = {
            f"/api/{name}": {"Content-Type": "application/json"} for name in session.actions()
        }
        for path, kind in {**routes, "/upload/plan": UPLOAD}.items():
            assert status(path, kind) == 401
            assert status(path, kind | cookie | {"Origin": "http://other.example"}) == 403
            assert status(path, kind | cookie | {"Host": "other.example"}) == 403
            assert (
                status(path, cookie) == status(path, cookie | {"Content-Type": "text/plain"}) == 415
            )
        assert status("/upload/plan", UPLOAD | cookie, body_of(png() + bytes(1000))) == 413
        assert files_in(tmp_path) == {"setup.json"}
        assert status("/upload/plan", UPLOAD | cookie, body_of(png())) == 200


def test_marks_hold_the_plan_until_the_walk_is_set_aside(tmp_path):
    with session_in(tmp_path) as session:
        act(session, "simulated-plan")
        walk_with_a_mark(session)
    with session_in(tmp_path) as session:
        assert session.walk_step.walk.scans() == 1
        act(session, "step", step="plan")
        for action, request in (("no-plan", {}), ("save", {"scale0": {}})):
            with pytest.raises(InputError, match="marks lie on this plan"):
                act(session, action, **request)
        act(session, "new-walk")
        act(session, "no-plan")
    assert len(read_marks(next(tmp_path.glob("old/*/walk")))) == 1


@pytest.mark.parametrize(("first", "other"), [("broker", "simulation"), ("simulation", "topics")])
def test_simulated_and_real_readings_never_join_in_one_walk(tmp_path, first, other):
    for _ in range(2):
        with session_in(tmp_path, first) as session:
            walk_with_a_mark(session)
    with pytest.raises(InputError, match="name another folder"), session_in(tmp_path, other):
        pass
    assert is_simulated(tmp_path / "walk") == (first == "simulation")


def test_a_failed_fit_says_why_and_leads_no_further(tmp_path):
    with session_in(tmp_path) as session:
        walk_with_a_mark(session)
        act(session, "step", step="fit")
        wait_for(lambda: "output" in session.feed()()["fit"])
        assert "needs marks in two places" in session.feed()()["fit"]["output"]
        with pytest.raises(InputError, match="has failed"):
            act(session, "step", step="live")


def test_placed_anchors_that_range_need_no_walk_and_are_fitted_once(tmp_path):
    (tmp_path / "anchors.csv").write_text("anchor,x,y\na,0,0\nb,9,0\nc,0,9\n")
    written = []
    with session_in(tmp_path) as session:
        session.process([Ranges(1.0, ("a",), np.array([2.0]))])
        for _ in range(2):
            act(session, "step", step="fit")
            wait_for(lambda: "output" in session.feed()()["fit"])
            assert len(session.feed()()["fit"]["accuracy"]["anchors"]) == 3
            written.append((tmp_path / "site.npz").stat().st_mtime_ns)
    assert written[0] == written[1]


def test_the_error_shown_for_ranges_is_that_of_least_squares(tmp_path):
    anchors, site = tmp_path / "anchors.csv", tmp_path / "site.npz"
    anchors.write_text("anchor,x,y\na,-2,1\nb,2,1\nc,0,4\nd,3,3\n")
    assert main(["fit", "--anchors", str(anchors), "-o", str(site)]) == 0
    model, rng = RangeMap.of(site := load_site(site)), np.random.default_rng(0)
    squares = sorted(accuracy_of(site, SPACE)["squares"], key=lambda square: square[2])
    assert squares[-1][2] > 2 * squares[0][2]

    def ranges(point):
        return np.linalg.norm(model.places[:, :2] - point, axis=1)

    def miss(point):
        heard = ranges(point) + rng.normal(0, model.noise)
        return np.linalg.norm(least_squares(lambda x: ranges(x) - heard, point).x - point)

    for *cell, shown in (squares[0], squares[-1]):
        misses = [miss(np.add(cell, 0.5)) for _ in range(200)]
        assert np.mean(misses) == pytest.approx(shown, rel=0.25)


@pytest.mark.parametrize(
    "changes",
    [
        {"followed": {"a": "x", "b": "X"}},
        {"followed": {"a": "b,c"}},
        {"followed": {"*": "all"}},
        {"followed": ["a"]},
        {"carried": 7},
        {"profile": "../thesis"},
        {"step": "live"},
        {"colour": "red"},
    ],
)
def test_a_bad_choice_changes_nothing(tmp_path, changes):
    with session_in(tmp_path) as session:
        before = session.choices
        with pytest.raises(InputError):
            act(session, "choose", **changes)
        assert session.choices == before


def test_a_step_that_cannot_be_resumed_gives_way_to_the_first(tmp_path, caplog):
    (tmp_path / "setup.json").write_text('{"step": "live", "carried": ""}')
    (tmp_path / "site.npz").write_text("cut short")
    with session_in(tmp_path) as session:
        assert session.describe()["setup"]["choices"]["step"] == "plan"
    assert "site.npz" in caplog.text


def test_the_nearest_tags_are_listed_with_the_picked_and_no_receiver_among_them():
    heard = Heard(lambda: now)
    now = 0.0
    heard.add([scan(0, "keys", -95.0), scan(0, "a"), ImuSample(0.0, (0, 0, 9.8), (0, 0, 0))])
    now = 7.0
    heard.add([scan(7, f"passer {n}", -70.0 + n / 10) for n in range(100)])
    rows = {row["name"]: row for row in heard.tags(["keys"])}
    assert rows["keys"] == {"name": "keys", "level": "-80 dBm", "other": "b", "age": 7}
    assert "passer 99" in rows and not {"passer 0", "a"} & rows.keys()
    assert [heard.likely_profile(target) for target in ("keys", "")] == ["tag", "pedestrian"]


def test_a_folder_in_use_and_two_sources_are_refused(tmp_path, capsys):
    with session_in(tmp_path):
        assert main(["setup", str(tmp_path), "--simulate", "--web", "0"]) == 2
    assert main(["setup", str(tmp_path), "--simulate", "--mqtt", "127.0.0.1"]) == 2
    errors = capsys.readouterr().err
    assert "another `wsn-loc setup`" in errors and "choose one source" in errors
