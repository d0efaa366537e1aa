"""What a user does in the browser, in `wsn-loc setup --simulate`. docs/make_pictures.py takes its
screenshots along the way."""

from PIL import Image, ImageDraw

from wsn_localization.simulation.scenario_file import load_scenario

_PIXELS_A_METRE = 60


def draw_plan(path):
    """The flat as a picture with no scale, as an estate agent's plan is."""
    plan = load_scenario("flat").plan
    width, height = (round(length * _PIXELS_A_METRE) for length in plan.size)
    picture = Image.new("RGB", (width, height), "#fffaf0")
    for ends in plan.walls * _PIXELS_A_METRE:
        ImageDraw.Draw(picture).line([(x, height - y) for x, y in ends], "#303030", 10)
    picture.save(path)
    return path


def reloaded(tab, act):
    """For what makes the page load anew."""
    with tab.page.expect_navigation():
        act()
    tab.page.wait_for_selector("#steps button")


def press_on(tab, name):
    reloaded(tab, lambda: tab.press(name))


def upload(tab, *files):
    with tab.page.expect_file_chooser() as chooser:
        tab.press("Upload a plan")
    chooser.value.set_files(files)


def draw_room(tab, name, *corners):
    tab.press("Room")
    tab.tap(*corners)
    tab.press("Finish")
    tab.page.get_by_label("Name", exact=True).fill(name)


def set_up(tab, picture, look=lambda step: None):
    """From the empty folder to live rooms. `look` is called at the end of each step."""
    look("start")
    reloaded(tab, lambda: upload(tab, picture))
    tab.shows("#hindrance", "Set the plan's scale first")
    tab.tap((0, 5), (20, 5))  # until it has a scale, a picture is 20 m wide
    tab.page.get_by_label("Distance").fill("12")
    tab.press("Set scale")
    tab.shows("#hint", " m wide")
    look("plan")
    press_on(tab, "Next: Radios")

    tab.page.locator("#tags button", has_text="tag0").click()
    tab.page.wait_for_selector('#tags [aria-pressed="true"]')
    tab.shows("#receivers", "dBm")
    look("radios")
    press_on(tab, "Next: Rooms")

    for name, corners in load_scenario("flat").plan.rooms.items():
        draw_room(tab, name, corners[0], corners[2])
    tab.press("a3")
    tab.tap((6.5, 7.5))
    tab.shows("#anchors", "a3")
    look("rooms")
    press_on(tab, "Next: Walk")

    tab.shows("#setup-notices", "The simulated walk is over")
    look("walk")
    press_on(tab, "Finish")

    tab.shows("#summary", "Expect one scan to be off by")
    look("fit")
    press_on(tab, "Next: Live")

    tab.shows("#targets", "%")
    look("live")
