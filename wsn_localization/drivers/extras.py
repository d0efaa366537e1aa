"""Libraries that only some devices need."""

from importlib import import_module

from wsn_localization.core.errors import InputError

# Each module's name on PyPI, and its package in Debian and Ubuntu.
_PACKAGES = {
    "bleak": ("bleak", "python3-bleak"),
    "paho.mqtt.client": ("paho-mqtt", "python3-paho-mqtt"),
    "serial": ("pyserial", "python3-serial"),
}


def require(module: str, user: str) -> None:
    """Raises InputError, with the command that installs the library, if it is missing."""
    try:
        import_module(module)
    except ImportError:
        wheel, package = _PACKAGES[module]
        raise InputError(
            f"{user} needs {wheel}: pip install {wheel} (or apt install {package})"
        ) from None
