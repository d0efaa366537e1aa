"""Real node processes on a DDS domain of their own, and a client that talks to them."""

import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor

from wsn_localization.nodes.bringup.graph import GraphNode, graph_nodes
from wsn_localization.nodes.bringup.supervisor import end_with_parent, node_command
from wsn_localization.nodes.runtime.topics import RELIABLE

# Waits end as soon as their condition holds; this only bounds a failure on a crowded machine.
TIMEOUT = float(os.environ.get("WSN_TEST_TIMEOUT", 120))
# Tests publish faster than real time, and must lose nothing.
LOSSLESS = {"input.reliable": True, "input.max_wait": TIMEOUT, "input.silence": 1000.0}
LOSSLESS_FLAGS = [f"--set={name}={value}" for name, value in LOSSLESS.items()]


def claim_domain():
    """A domain that no other test on this machine uses, and the open file that holds the claim."""
    for domain in range(70, 100):
        claim = Path(tempfile.gettempdir(), f"wsn-loc-domain-{domain}.lock").open("w")  # noqa: SIM115
        try:
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise RuntimeError("every test domain is in use")


class LiveGraph:
    def __init__(self, folder):
        self.folder = folder
        self.domain, self._claim = claim_domain()
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(self.domain)}
        self._logs = {}
        self._context = rclpy.Context()
        self._context.init(args=[], domain_id=self.domain)
        self.node = rclpy.create_node("test_client", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.reports = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._keep_report, 100)
        self._closing = threading.Event()
        self._spinner = threading.Thread(target=self._spin, daemon=True)
        self._spinner.start()

    def start(self, name, parameters=None, ros_arguments=()):
        """One node's process."""
        node = GraphNode(name, parameters or {})
        return self.spawn(node_command(node, self.folder, ros_arguments))

    def start_localizer(self, site, settings=None, only=()):
        """A method's nodes by name, once all of them are up."""
        nodes = graph_nodes({"site": str(site), **(settings or {})}, only)
        processes = {node.name: self.start(node.name, node.parameters) for node in nodes}
        self.wait_for_nodes(*processes)
        return processes

    def cli(self, *words):
        """A `wsn-loc` process."""
        return self.spawn([sys.executable, "-m", "wsn_localization", *map(str, words)])

    def spawn(self, command):
        log = self.folder / f"process-{len(self._logs)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                preexec_fn=end_with_parent,
            )
        self._logs[process] = log
        return process

    def output(self, process):
        return self._logs[process].read_text()

    def stop(self, process, number=signal.SIGINT):
        """Signals the process, and gives its exit status."""
        process.send_signal(number)
        return process.wait(TIMEOUT)

    def collect(self, topic, qos=RELIABLE, publishers=0):
        """A list that fills with a Topic's values."""
        return self.collect_messages(
            topic.message, topic.name, qos, publishers, topic.decode, topic.raw
        )

    def collect_messages(self, message, name, qos=RELIABLE, publishers=0, decode=None, raw=False):
        """A list that fills with messages. Returns once that many publishers are known."""
        received = []

        def keep(item):
            received.append(decode(item) if decode else item)

        self.node.create_subscription(message, name, keep, qos, raw=raw)
        self.until(lambda: self.node.count_publishers(name) >= publishers, f"a publisher of {name}")
        return received

    def publisher(self, topic, qos=RELIABLE, subscribers=1):
        """An rclpy publisher, once that many subscribers have matched it."""
        publisher = self.node.create_publisher(topic.message, topic.name, qos)
        self.until(
            lambda: publisher.get_subscription_count() >= subscribers, f"a match on {topic.name}"
        )
        return publisher

    def call(self, service, name, request=None):
        client = self.node.create_client(service, name)
        self.until(client.service_is_ready, f"service {name}")
        future = client.call_async(request or service.Request())
        self.until(future.done, f"an answer from {name}")
        return future.result()

    def facts(self, node):
        """The keys and values of the node's newest diagnostics."""
        report = self.reports.get(node)
        return {item.key: item.value for item in report.values} if report else {}

    def wait_for_nodes(self, *names):
        """Until each has reported twice from now on, which also lets new matches settle."""
        for _ in range(2):
            for name in names:
                self.reports.pop(name, None)
            self.until(lambda: self.reports.keys() >= set(names), f"diagnostics from {names}")

    def until(self, condition, what="a condition", timeout=TIMEOUT):
        """The condition's first true value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            crashed = any(process.poll() in (1, 2) for process in self._logs)
            if crashed or time.monotonic() > deadline:
                logs = "\n".join(map(self.output, self._logs))
                facts = {name: self.facts(name) for name in list(self.reports)}
                raise AssertionError(f"gave up waiting for {what}\n{logs}\n{facts}")
            time.sleep(0.02)
        return value

    def close(self):
        for process in self._logs:
            process.send_signal(signal.SIGINT)
        for process in self._logs:
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
        self._closing.set()
        self._executor.wake()
        self._spinner.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._claim.close()

    def _spin(self):
        while not self._closing.is_set():
            self._executor.spin_once(timeout_sec=0.2)

    def _keep_report(self, message):
        self.reports.update((report.name, report) for report in message.status)
