"""Marks and names that are wrong in the ways in which people get them wrong."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_walks import walked

from wsn_localization.cli.main import main
from wsn_localization.core.errors import InputError
from wsn_localization.core.inputs import Ranges
from wsn_localization.core.trajectory import Trajectory
from wsn_localization.evaluation.metrics import compare
from wsn_localization.fitting.walks.premises import Premises
from wsn_localization.io.files.text import warn
from wsn_localization.io.runs import read_marks, write_run
from wsn_localization.io.site_file import load_site
from wsn_localization.surveying.mistakes import checked_walks


@pytest.fixture(autouse=True)
def fresh_warnings():
    warn.cache_clear()


def walks_with(change, count=6, motion=True):
    walks = [
        replace(walk, marks=[replace(m, position=change(m.position)) for m in walk.marks])
        for walk in walked().marked(count)
    ]
    return walks if motion else [replace(walk, motions=()) for walk in walks]


def mapped():
    return Premises(free_space=walked().simulation.free_space)


def in_pixels(position):
    space = walked().simulation.free_space
    x, y = (position - space.origin[:2]) / space.resolution
    return np.array([x, len(space.free) - y])


@pytest.mark.parametrize("count", [2, 3, 4, 6, 12])
@pytest.mark.parametrize("motion", [True, False])
def test_sound_marks_pass_in_silence(caplog, count, motion):
    walks = walks_with(np.array, count, motion)
    for chosen in (walks, *([walk] for walk in walks)):
        assert [len(w.marks) for w in checked_walks(chosen, mapped())] == [count] * len(chosen)
    assert not caplog.text


@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("motion", [True, False])
def test_a_wild_end_is_set_aside_with_its_line(tmp_path, caplog, end, motion):
    for number, walk in enumerate(walks_with(np.array, 5, motion)):
        walk.marks[end].position += (100, 0)
        write_run(tmp_path, walk.marks)
        [checked] = checked_walks([replace(walk, marks=read_marks(tmp_path))], Premises())
        assert [m.t for m in checked.marks] == [m.t for m in walk.marks if m is not walk.marks[end]]
        assert f"walk{number}, line {6 if end else 2} of its marks" in caplog.text


@pytest.mark.parametrize("motion", [True, False])
def test_marks_in_the_maps_pixels_are_refused(motion):
    for walk in walks_with(in_pixels, motion=motion):
        with pytest.raises(InputError, match="in the plan's pixels"):
            checked_walks([walk], mapped())


@pytest.mark.parametrize("pixels_a_metre", [4, 20])
def test_with_no_map_the_motion_gives_them_away(caplog, pixels_a_metre):
    for walk in walks_with(lambda at: at * pixels_a_metre):
        try:
            checked_walks([walk], Premises())
        except InputError as error:
            said = str(error)
        else:
            said = caplog.text
            assert pixels_a_metre == 4  # a walker could be that fast, so it is only a warning
        assert f"{walk.name}: the marks are " in said
        assert "in the plan's pixels" in said


def test_with_neither_motion_nor_a_map_their_speed_gives_them_away(caplog):
    checked_walks(walks_with(lambda at: at * 20, motion=False), Premises())
    assert "in the plan's pixels" in caplog.text


@pytest.mark.parametrize("motion, premises, top", [(True, Premises, 14), (False, mapped, 0)])
def test_mirrored_marks_are_named(caplog, motion, premises, top):
    for number, walk in enumerate(walks_with(lambda at: (0, top) + at * (1, -1), 8, motion)):
        checked_walks([walk], premises())
        assert f"walk{number}: the marks seem to be mirrored in y" in caplog.text


def test_an_anchor_that_is_never_heard_gets_the_nearest_name(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    names, places = ("hall", "kitchen", "porch", "study"), [(0, 0), (8, 0), (0, 6), (8, 6)]
    listed = [f"{name},{x},{y}\n" for name, (x, y) in zip(names, places, strict=True)]
    (tmp_path / "anchors.csv").write_text("".join(["anchor,x,y\n", *listed]).replace("tch", "ch"))
    ranges = np.linalg.norm(np.array(places) - (3, 2), axis=1)
    write_run("run", [Ranges(t, names, ranges) for t in (1.0, 2.0, 3.0)])
    rows = [f"{x},{y},-{50 + x},-{60 - x},-{50 + y},-{60 - y}\n" for x in range(5) for y in (0, 3)]
    (tmp_path / "survey.csv").write_text("".join([f"x,y,{','.join(names)}\n", *rows]))
    wanted = "'kichen' was never heard; the nearest name that was is 'kitchen'"
    assert main(["fit", "--anchors", "anchors.csv", "-o", "ranged.npz"]) == 0
    assert "never heard" not in caplog.text
    for line in ("fit survey.csv --anchors anchors.csv -o a.npz", "track ranged.npz run -o a.csv"):
        warn.cache_clear()
        caplog.clear()
        assert main(line.split()) == 0
        assert wanted in caplog.text


def test_the_marks_of_several_walks_name_one_room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, room in enumerate(["Küche", "küche", "Flur"]):
        write_run(f"w{number}", walked().unmarked[number].scans)
        (tmp_path / f"w{number}/marks.csv").write_text(f"t,zone\n0,{room}\n", encoding="utf-8")
    assert main(["fit", "w0", "w1", "w2", "-o", "site.npz"]) == 0
    assert set(load_site("site.npz").zone_names) == {"Küche", "Flur"}


def test_the_truth_may_spell_a_room_otherwise():
    ours, truth = (Trajectory({"zone": np.array([z], object)}) for z in ("Küche", "ku\u0308che"))
    assert compare(ours, truth).figures()["zone_hit"] == 1
