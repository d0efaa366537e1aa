"""Redraws docs/pictures/ from the simulator, by the tutorials' own commands. It needs Chromium.

Name pictures, as in `python docs/make_pictures.py uwb`, to redraw only those.
"""

import io
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from wsn_localization.evaluation.canvas import TRUTH_COLOUR, colour_of
from wsn_localization.evaluation.floor_plan import draw_map
from wsn_localization.evaluation.metrics import compare
from wsn_localization.evaluation.recorded import anchor_places
from wsn_localization.io.estimates import read_estimates, read_truth
from wsn_localization.io.site_file import load_site

sys.path.append(str(Path(__file__).parents[1] / "test/support"))
from tutorials import run, simulated_commands

PICTURES = Path(__file__).with_name("pictures")
_STEPS_SHOWN = ("radios", "walk", "fit", "live")
_GAP, _COLOURS = 12, 96


def track(folder: Path) -> Image.Image:
    run("wsn-loc simulate building -o .", folder)
    run("wsn-loc fit survey.csv --map map.yaml -o site.npz", folder)
    run("wsn-loc track site.npz run --profile robot -o track.csv", folder)
    run("wsn-loc track site.npz run --profile robot --method wknn-kalman -o rival.csv", folder)
    return _tracks(folder, {"track": "This package", "rival": "WKNN with a Kalman filter"})


def uwb(folder: Path) -> Image.Image:
    _follow("uwb", folder)
    run("wsn-loc track site.npz run --profile robot -o track.csv", folder)
    return _tracks(folder, {"track": "UWB and odometry"})


def wifi(folder: Path) -> Image.Image:
    _follow("wifi", folder)
    return _tracks(folder, {"track": "This package", "wknn": "WKNN"})


def home(folder: Path) -> Image.Image:
    from browsers import launched, opened
    from no_ros import Command
    from simulated_flat import draw_plan, set_up

    shots = []

    def look(step: str) -> None:
        if step in _STEPS_SHOWN:
            tab.page.wait_for_timeout(20_000 if step == "live" else 1000)  # for trails to grow
            tab.page.evaluate("panel.scrollTop = 0")
            # The command names this run's temporary folder.
            tab.page.evaluate("window.command?.closest('section').remove()")
            shots.append(Image.open(io.BytesIO(tab.page.screenshot())))

    with (
        launched() as chromium,
        Command(folder, "setup trial --simulate --web 0") as setup,
        opened(chromium, setup.says(r"http://\S+")[0], "phone") as tab,
    ):
        set_up(tab, draw_plan(folder / "flat.png"), look)
    width, height = shots[0].size
    row = Image.new("RGB", (len(shots) * (width + _GAP) + _GAP, height + 2 * _GAP), "#cbd5e1")
    for index, shot in enumerate(shots):
        row.paste(shot, (_GAP + index * (width + _GAP), _GAP))
    return row


def _follow(tutorial: str, folder: Path) -> None:
    for line in simulated_commands(tutorial):
        if not line.startswith("wsn-loc demo"):
            run(line, folder)


def _tracks(folder: Path, titles: dict[str, str]) -> Image.Image:
    """A panel for each estimate's file."""
    site, truth = load_site(folder / "site.npz"), read_truth(folder / "run/truth.csv")
    figure = Figure(figsize=(5.4 * len(titles), 3.9), constrained_layout=True)
    for index, (name, title) in enumerate(titles.items()):
        axes = figure.add_subplot(1, len(titles), index + 1)
        estimate = read_estimates(folder / f"{name}.csv")
        error = compare(estimate, truth).figures()["mean_m"]
        draw_map(axes, site.free_space)
        axes.plot(*estimate.points().T, color=colour_of(index), lw=1.5, label="estimate", zorder=3)
        axes.plot(*truth.points().T, "--", color=TRUTH_COLOUR, lw=1, label="truth", zorder=4)
        if places := [place[:2] for place in anchor_places(site).values()]:
            axes.plot(*zip(*places, strict=True), "^", color="#8c510a", label="anchors", zorder=5)
        axes.set_title(f"{title}: {error:.2f} m mean error (simulated)", fontsize=10)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0.03), ncol=3, frameon=False)
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
    return Image.open(buffer)


def main(names: list[str]) -> None:
    makers = {maker.__name__: maker for maker in (track, uwb, wifi, home)}
    for name in names or makers:
        with tempfile.TemporaryDirectory() as folder:
            picture = makers[name](Path(folder)).convert("RGB")
        small = picture.quantize(_COLOURS, Image.FASTOCTREE)
        small.save(path := PICTURES / f"{name}.png", optimize=True)
        print(f"{path}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
