import sys

import pytest

from wsn_localization.cli.main import main
from wsn_localization.drivers.mqtt.broker import broker_of
from wsn_localization.drivers.mqtt.parameters import MqttParameters

pytest.importorskip("paho.mqtt.client", reason="needs paho-mqtt: pip install paho-mqtt")


@pytest.mark.parametrize(
    ("text", "address", "is_secure"),
    [
        ("localhost", "localhost:1883", False),
        ("mqtt://127.0.0.1:8883/", "127.0.0.1:8883", False),
        ("[::1]:1884", "[::1]:1884", False),
        ("mqtts://localhost", "localhost:8883", True),
        ("localhost:8883", "localhost:8883", True),
    ],
)
def test_addresses(text, address, is_secure):
    broker = broker_of(MqttParameters(broker=text))
    assert (str(broker), broker.tls is not None) == (address, is_secure)


def test_the_environment_signs_in(monkeypatch):
    monkeypatch.setenv("WSN_MQTT_USERNAME", "anna")
    monkeypatch.setenv("WSN_MQTT_PASSWORD", "hunter2")
    broker = broker_of(MqttParameters(broker="localhost"))
    assert (broker.username, broker.password) == ("anna", "hunter2")
    assert "hunter2" not in repr(broker)


@pytest.mark.parametrize("command", ["run", "survey", "record"])
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--mqtt anna:hunter2@localhost", "WSN_MQTT_PASSWORD"),
        ("--mqtt localhost --mqtt-user anna --mqtt-password hunter2", "password file"),
        ("--mqtt localhost:port", "HOST[:PORT]"),
        ("--mqtt ws://localhost", "HOST[:PORT]"),
        ("--mqtt localhost --mqtt-ca missing.pem", "missing.pem"),
        ("--mqtt localhost --mqtt-allow all=cart*", "one name"),
        ("--mqtt localhost", "pip install paho-mqtt"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_starts(
    command, flags, cause, building_site, tmp_path, monkeypatch, capsys
):
    if "paho" in cause:
        monkeypatch.setitem(sys.modules, "paho.mqtt.client", None)
    output = ["-o", str(tmp_path / "output")]
    words = {"run": [str(building_site)], "record": output}.get(command, [*output, "--room", "den"])
    assert main([command, *words, *flags.split()]) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert "hunter2" not in message
    assert not list(tmp_path.iterdir())
