"""The pip route: CMake generates the messages, and this file puts its output in the wheel.

colcon never reads this file; it builds CMakeLists.txt, as package.xml tells it to.
"""

import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

from scikit_build_core.setuptools.build_cmake import BuildCMake
from setuptools import find_packages, setup

PACKAGE = "wsn_localization"
STAGING = "_ament_prefix"
SITE_PACKAGES = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"


class BuildMessages(BuildCMake):
    """Splits CMake's install: `msg` joins the package, and the rest goes to the venv's prefix.

    The ros-* wheels keep their libraries and their share/ there too, so ROS finds ours.
    """

    def run(self) -> None:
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


setup(
    version=ElementTree.parse("package.xml").findtext("version"),
    packages=find_packages(include=[f"{PACKAGE}*"], exclude=[f"{PACKAGE}.msg"]),
    package_data={f"{PACKAGE}.web": ["static/*"]},
    cmdclass={"build_cmake": BuildMessages},
    cmake_source_dir=".",
    cmake_install_dir=STAGING,
    cmake_args=["-DBUILD_TESTING=OFF", f"-DPYTHON_INSTALL_DIR={SITE_PACKAGES}"],
)
