"""Libraries that only some devices need."""

from importlib import import_module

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
