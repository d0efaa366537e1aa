"""Imports run one way, and ROS stays in nodes/."""

import ast
import re
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "wsn_localization"
# A folder may import only from those before it.
LAYERS = (
    *("msg", "core", "models", "site", "fitting", "intake", "inertial", "estimators", "pipeline"),
    *("io", "surveying", "drivers", "simulation", "evaluation", "reproductions", "web"),
    *("settings", "standalone", "setup", "nodes", "cli"),
)
HEIGHT = {name: height for height, name in enumerate(LAYERS)}
MOST_FILES = 20
ROS = re.compile(r"rclpy|bond|launch(_ros)?|std_srvs|\w+_msgs|\w+_interfaces")
SOURCES = sorted(path for path in PACKAGE.glob("*/**/*.py") if path.parent.name != "msg")
PIP_NAMES = {"yaml": "PyYAML", "PIL": "pillow", "serial": "pyserial"}
OFFLINE = ("fit", "locate", "track", "evaluate", "simulate", "learn", "reproduce")


def imports_of(path):
    """Each dotted name that the file imports, at the top or inside a function."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def area_of(path):
    return path.relative_to(PACKAGE).parts[0]


def test_no_module_imports_from_a_higher_layer():
    upwards = [
        f"{path.relative_to(PACKAGE)} imports {'.'.join(name)}"
        for path in SOURCES
        for name in imports_of(path)
        if name[0] == PACKAGE.name and name[1:] and HEIGHT[name[1]] > HEIGHT[area_of(path)]
    ]
    assert not upwards


def folder_imports():
    """For each folder, the other folders that its files import from."""
    imported = defaultdict(set)
    for path in SOURCES:
        for name in imports_of(path):
            if name[0] == PACKAGE.name:
                target = ROOT.joinpath(*name)
                folder = next(place for place in (target, *target.parents) if place.is_dir())
                imported[path.parent] |= {folder} - {path.parent, PACKAGE}
    return imported


def test_folders_import_each_other_in_no_cycle():
    order = list(TopologicalSorter(folder_imports()).static_order())  # raises, naming the cycle
    assert order.index(PACKAGE / "core") < order.index(PACKAGE / "cli")


def test_no_estimator_imports_another():
    def estimator_of(folder):
        parts = folder.relative_to(PACKAGE).parts
        return parts[1] if parts[0] == "estimators" and parts[1:] else None

    for folder, imported in folder_imports().items():
        if own := estimator_of(folder):
            assert set(map(estimator_of, imported)) <= {own, None}, folder


def test_no_folder_is_crowded():
    files = (*SOURCES, *(ROOT / "test").glob("**/*.py"))
    counts = Counter(path.parent for path in files if path.name != "__init__.py")
    assert not {folder for folder, count in counts.items() if count > MOST_FILES}


def test_the_tests_mirror_the_package():
    folders = {path.parent.relative_to(ROOT / "test") for path in ROOT.glob("test/**/test_*.py")}
    strays = {str(folder) for folder in folders if not (PACKAGE / folder).is_dir()}
    assert strays == {"package", "stored"}


def test_only_the_nodes_import_ros():
    users = {area_of(p) for p in SOURCES for name in imports_of(p) if ROS.fullmatch(name[0])}
    assert users == {"nodes"}


def test_the_build_files_name_every_library_that_is_imported():
    libraries = {name[0] for path in SOURCES for name in imports_of(path)}
    libraries -= {*sys.stdlib_module_names, PACKAGE.name}
    manifest = (ROOT / "package.xml").read_text()
    project = (ROOT / "setup.py").read_text() + (ROOT / "pyproject.toml").read_text()
    for library in libraries - {"bleak", "sklearn"}:  # those two are optional
        if ROS.fullmatch(library):
            assert f"depend>{library}<" in manifest
        else:
            assert f"python3-{library.lower()}" in manifest
            assert '"' + PIP_NAMES.get(library, library) in project


def test_the_offline_commands_work_without_ros(tmp_path):
    script = f"""
import sys
from importlib import import_module

for name in ("rclpy", "std_msgs", "wsn_localization.msg", "wsn_localization.nodes"):
    sys.modules[name] = None  # so that importing it fails
from wsn_localization.cli.main import main

for command in {OFFLINE}:
    import_module("wsn_localization.cli." + command)
for line in (
    "simulate thesis -o .",
    "fit survey.csv --anchors anchors.csv -o site.npz",
    "locate site.npz survey.csv -o places.csv",
    "track site.npz run --profile thesis -o track.csv",
    "evaluate track.csv run/truth.csv",
):
    assert main(line.split()) == 0, line
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_fewer_than_100_lines_of_the_source_hold_any():
    counts = Counter(
        str(path.relative_to(PACKAGE))
        for path in (*SOURCES, *PACKAGE.glob("*.py"))
        for line in path.read_text(encoding="utf-8").splitlines()
        if re.search(r"\bAny\b", line)
    )
    assert counts.total() < 100, counts.most_common(20)
