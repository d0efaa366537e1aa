"""Runs Home Assistant, in its own Python. The arguments are FOLDER BROKER_PORT HTTP_PORT.

It listens on the loopback interface only, and loads only what the folder's configuration names.
Each change of a state, and each event named `fired`, is printed as a line of JSON.
"""

import asyncio
import json
import sys
from pathlib import Path

from homeassistant import bootstrap, runner
from homeassistant.components.http.config import HTTP_STORAGE_SCHEMA, STORAGE_VERSION
from homeassistant.components.network import util
from homeassistant.core import callback

# Integrations that would look at the network, or call home.
OUTGOING = {"analytics", "bluetooth", "cloud", "dhcp", "homeassistant_alerts", "ssdp", "zeroconf"}


def say(**fields):
    print(json.dumps(fields), flush=True)


def keep_to_loopback(folder, port):
    """An address in configuration.yaml would only be on trial, and be dropped after a while."""
    util.async_get_source_ip = lambda _: "127.0.0.1"
    stable = HTTP_STORAGE_SCHEMA({"server_host": ["127.0.0.1"], "server_port": port})
    stable |= {"created_at": "2026-01-01T00:00:00+00:00", "error": None, "error_message": None}
    data = {"stable": stable, "pending": None, "yaml_migration_done": True}
    stored = {"version": STORAGE_VERSION, "minor_version": 2, "key": "http", "data": data}
    (folder / ".storage").mkdir(exist_ok=True)
    (folder / ".storage/http").write_text(json.dumps(stored))


async def add_mqtt(hass, port):
    flows = hass.config_entries.flow
    form = await flows.async_init("mqtt", context={"source": "user"})
    others = {"set_ca_cert": "off", "set_client_cert": False, "transport": "tcp"}
    answers = {"broker": "127.0.0.1", "port": port, "other_settings": others}
    result = await flows.async_configure(form["flow_id"], answers)
    assert result["type"] == "create_entry", result


async def main(folder, broker_port, http_port):
    keep_to_loopback(folder, http_port)
    bootstrap.DEFAULT_INTEGRATIONS.clear()
    bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE.clear()
    bootstrap.CRITICAL_INTEGRATIONS.clear()  # the frontend
    hass = await bootstrap.async_setup_hass(runner.RuntimeConfig(str(folder), skip_pip=True))
    assert not hass.config.recovery_mode
    assert not OUTGOING & hass.config.components

    @callback
    def changed(event):
        if state := event.data["new_state"]:
            say(entity=state.entity_id, state=state.state)

    for state in hass.states.async_all():
        say(entity=state.entity_id, state=state.state)
    hass.bus.async_listen("state_changed", changed)
    hass.bus.async_listen("fired", callback(lambda event: say(fired=event.data["name"])))
    if not hass.config_entries.async_entries("mqtt"):
        await add_mqtt(hass, broker_port)
    hass.bus.async_listen_once("homeassistant_started", callback(lambda _: say(started=True)))
    await hass.async_run()


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), *map(int, sys.argv[2:])))
