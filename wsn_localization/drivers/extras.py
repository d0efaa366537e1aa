"""Libraries that only some devices and commands need."""

from importlib import import_module
from importlib.util import find_spec

from wsn_localization.core.errors import InputError

# Each module's name on PyPI.
_PACKAGES = {"bleak": "bleak", "paho.mqtt.client": "paho-mqtt", "serial": "pyserial"}


def require(module: str, user: str) -> None:
    """Raises InputError, with the command that installs the library, if it is missing."""
    try:
        import_module(module)
    except ImportError:
        package = _PACKAGES[module]
        raise InputError(f"{user} needs {package}: pip install {package}") from None


def has_ros() -> bool:
    """It takes rclpy and this package's own messages, which the pure wheel lacks."""
    return all(find_spec(module) for module in ("rclpy", "wsn_localization.msg"))


def require_ros(user: str) -> None:
    if not has_ros():
        raise InputError(f"{user} needs ROS, which is not installed; see docs/guides/install.md")
