"""Draw, in Chromium."""

import csv
import json
import re
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from browsers import MARKUP, SCREENS, opened, serving
from PIL import Image, ImageDraw

from wsn_localization.cli.main import main
from wsn_localization.io.anchors import read_anchors
from wsn_localization.io.maps import read_map, write_map
from wsn_localization.io.zones import read_zones
from wsn_localization.site.free_space import FreeSpace
from wsn_localization.web.drawing.draw import DrawPage

WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = sys.modules['wsn_localization.nodes'] = None; "
    "from wsn_localization.cli.main import main; sys.exit(main())"
)


def draw_page(folder, *maps):
    write_map(folder / "map.yaml", FreeSpace(np.ones((80, 120), bool), 0.1))
    maps = maps or [(None, folder / "map.yaml")]
    return DrawPage(maps, folder / "zones.geojson", folder / "anchors.csv")


def draw_room(tab, name, *corners):
    tab.press("Room")
    tab.tap(*corners)
    if len(corners) == 2:
        tab.press("Finish")
    tab.page.keyboard.insert_text(name)  # the name is selected, ready to be typed over


def save(tab):
    tab.press("Save")
    tab.shows("#message", "Saved")


def test_a_drawn_room_comes_out_of_fit_and_track_by_its_name(chromium, tmp_path, monkeypatch):
    flags = ["--duration", "12", "--set", "survey.spacing=2", "--set", "imu=null"]
    assert main(["simulate", "building", "-o", str(tmp_path), *flags]) == 0
    zones, name = tmp_path / "drawn.geojson", "Zoë's study"
    words = ["edit", "--map", tmp_path / "map.yaml", "--zones", zones, "--web", "0"]
    command = [sys.executable, "-c", WITHOUT_ROS, *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as editor:
        try:
            with opened(chromium, re.search(r"http\S+", editor.stderr.readline())[0]) as tab:
                draw_room(tab, name, (0, 0), (8, 0), (8, 6), (0, 6), (0, 0))
                draw_room(tab, "lab", (8, 0), (17, 6))
                save(tab)
        finally:
            editor.send_signal(signal.SIGTERM)
    assert editor.returncode == 0
    monkeypatch.chdir(tmp_path)
    assert main(["fit", "survey.csv", "--zones", str(zones), "-o", "site.npz"]) == 0
    assert main(["track", "site.npz", "run", "-o", "track.csv"]) == 0
    with open("track.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["x"] and float(row["x"]) < 7]
    assert Counter(row["zone"] for row in rows)[name] > 0.9 * len(rows) > 5


@pytest.mark.parametrize("screen", SCREENS)
def test_rooms_and_anchors_are_moved_deleted_and_undone(chromium, tmp_path, screen):
    def bounds():
        save(tab)
        return {zone.name: zone.shape.bounds for zone in read_zones(tmp_path / "zones.geojson")}

    def near(*numbers):
        return pytest.approx(numbers, abs=0.1)

    with serving(draw_page(tmp_path)) as server, opened(chromium, server.links[0], screen) as tab:
        draw_room(tab, MARKUP, (1, 1), (5, 5))
        tab.drag((3, 3), (4, 4))
        tab.drag((6, 6), (7, 7))
        draw_room(tab, "spare", (8, 1), (11, 4))
        tab.press("Anchor")
        tab.tap((10, 6))
        tab.page.keyboard.insert_text("=door")
        tab.page.get_by_label("Height").fill("2.5")
        tab.drag((10, 6), (11, 7))
        tab.tap((9.5, 2.5))
        tab.press("Delete")
        assert bounds() == {MARKUP: near(2, 2, 7, 7)}
        assert read_anchors(tmp_path / "anchors.csv")["=door"].tolist() == near(11, 7, 2.5)
        tab.press("Undo")
        assert bounds() == {MARKUP: near(2, 2, 7, 7), "spare": near(8, 1, 11, 4)}
        tab.page.reload()
        tab.shows("#rooms", MARKUP)


def test_a_picture_gets_its_scale_from_one_distance(chromium, tmp_path):
    picture = Image.new("RGB", (400, 300), "#ffe9c8")
    ImageDraw.Draw(picture).rectangle((40, 40, 360, 260), outline="black", width=6)
    picture.save(tmp_path / "flat.jpg")
    page = draw_page(tmp_path, (None, tmp_path / "flat.jpg"))
    with serving(page) as server, opened(chromium, server.links[0], "phone") as tab:
        assert tab.page.get_by_role("button", name="Room", exact=True).is_disabled()
        for ends, metres in (([(2, 2), (18, 2)], "4"), ([(0.5, 0.5), (4.5, 0.5)], "8")):
            tab.tap(*ends)
            tab.page.get_by_label("Distance").fill(metres)
            tab.press("Set scale")
            if metres == "4":  # a wrong scale is mended later, and the room stays on its walls
                draw_room(tab, "flat", (0.5, 0.5), (4.5, 3.25))
                tab.press("Scale")
        save(tab)
    space = read_map(tmp_path / "flat.yaml")
    assert space.resolution == pytest.approx(0.025, rel=0.01)
    assert space.contains(np.array([[5.0, 4.0], [1.08, 4.0]])).tolist() == [True, False]
    (room,) = read_zones(tmp_path / "zones.geojson")
    assert room.shape.bounds == pytest.approx((1, 1, 9, 6.5), abs=0.1)


def test_each_floor_has_its_rooms_and_a_changed_file_is_not_overwritten(chromium, tmp_path):
    page, zones = (
        draw_page(tmp_path, *((n, tmp_path / "map.yaml") for n in (0, 1))),
        "zones.geojson",
    )
    geometry = {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2]]]}
    theirs = json.dumps({"features": [{"properties": {"name": "theirs"}, "geometry": geometry}]})
    with serving(page) as server, opened(chromium, server.links[0], allowed=["409"]) as tab:
        tab.press("Floor 1")
        draw_room(tab, "attic", (4, 4), (8, 7))
        (tmp_path / zones).write_text(theirs)
        tab.press("Save")
        tab.shows("#message", "Not saved: zones.geojson has changed on the disk")
        assert (tmp_path / zones).read_text() == theirs
        tab.page.locator("#reload").click()
        tab.shows("#rooms", "theirs")
        save(tab)
    assert [(z.name, z.floor) for z in read_zones(tmp_path / zones)] == [
        ("theirs", None),
        ("attic", 1),
    ]
