"""Mosquitto on a free port of the loopback interface, and a client that talks to it."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time

from wsn_localization.drivers.mqtt.connection import new_client
from wsn_localization.nodes.bringup.supervisor import end_with_parent

PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
MISSING = "mosquitto is not installed: sudo apt install mosquitto"
_TIMEOUT = 60.0


class Mosquitto:
    """It keeps nothing across a restart. As a context manager, it is stopped on the way out."""

    def __init__(self, folder, *options):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self._config, self._log = folder / "mosquitto.conf", folder / "mosquitto.log"
        # As root, it would otherwise become a user who can't read the test's files.
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        self._config.write_text("\n".join([*lines, *(options or ["allow_anonymous true"]), ""]))
        self._process, self._clients = None, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        for client in self._clients:
            client.close()

    def start(self):
        with self._log.open("a") as log:
            command = [PROGRAM, "-c", str(self._config)]
            self._process = subprocess.Popen(command, stderr=log, preexec_fn=end_with_parent)
        deadline = time.monotonic() + _TIMEOUT
        while self._process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        raise RuntimeError(f"mosquitto did not start:\n{self._log.read_text()}")

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def client(self, *topics):
        self._clients.append(Client(self.port, topics))
        return self._clients[-1]


class Client:
    """`messages` fills with each message's topic and payload. It connects again by itself."""

    def __init__(self, port, topics):
        self.messages, self.ready = [], threading.Event()
        self._paho = paho = new_client()
        wanted = [(topic, 0) for topic in topics or ["nothing"]]
        paho.on_connect = lambda *_: paho.subscribe(wanted)
        paho.on_subscribe = lambda *_: self.ready.set()
        paho.on_disconnect = lambda *_: self.ready.clear()
        paho.on_message = lambda _, __, m: self.messages.append((m.topic, m.payload.decode()))
        paho.reconnect_delay_set(0.1, 0.5)
        paho.connect("127.0.0.1", port)
        paho.loop_start()
        if not self.ready.wait(_TIMEOUT):
            raise TimeoutError("mosquitto did not answer")

    def publish(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self._paho.publish(topic, text, retain=retain)

    def payloads(self, topic):
        return [payload for name, payload in list(self.messages) if name == topic]

    def documents(self, ending):
        """The JSON on every topic with this ending."""
        return [json.loads(text) for name, text in list(self.messages) if name.endswith(ending)]

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()
