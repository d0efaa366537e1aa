"""The pip route. With ROS, CMake generates the messages and this file puts them in the wheel.
Without it, the wheel is pure Python. setup_backend.py decides which.

colcon never reads this file; it builds CMakeLists.txt, as package.xml tells it to.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from scikit_build_core.setuptools.build_cmake import BuildCMake
from setuptools import find_packages, setup

from setup_backend import with_ros

PACKAGE = "wsn_localization"
STAGING = "_ament_prefix"
SITE_PACKAGES = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
LIBRARIES = [
    "filterpy>=1.4.5,<3",
    "matplotlib",
    "numpy>=1.21",
    "pillow",
    "PyYAML",
    "rosbags~=0.11.0",
    "scipy",
    "shapely",
    "tqdm",
    "transforms3d>=0.4.2",
]
# ROS 2 Kilted. The pins matter: Jazzy's wheels have the same names.
ROS = [
    "numpy>=2",
    "ros-rclpy[fastrtps]~=9.1.2",
    "ros-diagnostic-msgs~=5.5.1",
    "ros-geometry-msgs~=5.5.1",
    "ros-nav-msgs~=5.5.1",
    "ros-sensor-msgs~=5.5.1",
    "ros-std-srvs~=5.5.1",
    "ros-visualization-msgs~=5.5.1",
]


class BuildMessages(BuildCMake):
    """Splits CMake's install: `msg` joins the package, and the rest goes to the venv's prefix.

    The ros-* wheels keep their libraries and their share/ there too, so ROS finds ours.
    """

    def run(self) -> None:
        if not any(map(shutil.which, ("c++", "g++", "clang++"))) and "CXX" not in os.environ:
            sys.exit(
                "Building the ROS messages needs a C++ compiler: apt install g++ make python3-dev. "
                "To install without ROS, put WSN_ROS=0 before the command."
            )
        super().run()
        root = Path() if self.editable_mode else Path(self.build_lib)
        prefix = Path(self.build_temp, STAGING)
        shutil.rmtree(prefix, ignore_errors=True)
        shutil.move(root / STAGING, prefix)

        generated = prefix / SITE_PACKAGES / PACKAGE
        for file in (*generated.glob("*.so"), *generated.glob("msg/*.py")):
            destination = root / PACKAGE / file.relative_to(generated)
            destination.parent.mkdir(parents=True, exist_ok=True)
            destination.unlink(missing_ok=True)  # a running node keeps the library it loaded
            shutil.copy2(file, destination)
        for unwanted in (generated, *generated.parent.glob("*.egg-info")):
            shutil.rmtree(unwanted)

        install_data = self.distribution.get_command_obj("install_data")
        install_data.data_files = self.distribution.data_files = [
            (os.path.relpath(folder, prefix), [os.path.join(folder, name) for name in names])
            for folder, _, names in os.walk(prefix)
            if names and "__pycache__" not in folder
        ]
        if self.editable_mode:  # setuptools leaves data out of an editable wheel by itself
            self.run_command("install_data")

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


def build(**route: object) -> None:
    setup(
        version=ElementTree.parse("package.xml").findtext("version"),
        packages=find_packages(include=[f"{PACKAGE}*"], exclude=[f"{PACKAGE}.msg"]),
        package_data={f"{PACKAGE}.web": ["static/*"]},
        **route,
    )


def shared_files() -> list[tuple[str, list[str]]]:
    """The profiles, the scenarios, and the messages' definitions, which bags need."""
    files = sorted((*Path("config").rglob("*.*"), *Path("msg").glob("*.msg")))
    return [(f"share/{PACKAGE}/{file.parent.as_posix()}", [file.as_posix()]) for file in files]


if with_ros():
    build(
        install_requires=LIBRARIES + ROS,
        cmdclass={"build_cmake": BuildMessages},
        cmake_source_dir=".",
        cmake_install_dir=STAGING,
        cmake_args=["-DBUILD_TESTING=OFF", f"-DPYTHON_INSTALL_DIR={SITE_PACKAGES}"],
    )
else:
    # Whatever an earlier build left in build/, or generated among the sources, must stay out.
    with tempfile.TemporaryDirectory() as scratch:
        build(
            install_requires=LIBRARIES,
            data_files=shared_files(),
            include_package_data=False,
            options={"build": {"build_base": scratch}},
        )
