"""Real servers in processes of their own, and a scripted webhook."""

import contextlib
import fcntl
import http.client
import json
import os
import re
import signal
import subprocess
import sys
import termios
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

HOST = "127.0.0.1"
PATIENCE = 60  # seconds; only a failing test waits so long
COMMAND = (sys.executable, "-m", "offhook_tools.cli.main")
ANY_PORTS = ("--port", "0", "--audiosocket-port", "0", "--rtp-port", "0", "--sip-port", "0")
# With these, only what a client sends moves a call on, however busy the machine is.
NO_CLOCK = (
    *("--stall-timeout", 600, "--speak-ahead", 600, "--rtp-timeout", 600),
    *("--webhook-timeout", 600, "--compile-timeout", 600),
)


def eventually(find, patience=PATIENCE):
    """Return the first true value of `find()`."""
    deadline = time.monotonic() + patience
    while not (found := find()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


def _udp_sockets():
    """Each one's port, unread bytes and inode."""
    rows = [row.split() for row in Path("/proc/net/udp").read_text().splitlines()[1:]]
    return [(int(row[1][-4:], 16), int(row[4][-8:], 16), row[9]) for row in rows]


def unread_udp_bytes(port):
    return sum(size for number, size, _ in _udp_sockets() if number == port)


class Server:
    def __init__(self, process, workers):
        self.process, self.log, self.tls = process, "", None
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._workers = workers

    def wait_until_ready(self):
        def is_settled():
            return self.log.count("listening on") >= self._workers or not self._reader.is_alive()

        eventually(is_settled, patience=300)  # the kernels may have to compile
        ports = {kind: int(n) for kind, n in re.findall(r"(\w+)://127.0.0.1:(\d+)", self.log)}
        assert ports, self.log
        self.port = ports.get("ws") or ports["wss"]
        self.audiosocket_port, self.rtp_port = ports.get("audiosocket"), ports.get("rtp")
        self.sip_port = ports.get("sip")

    def url(self, path="/"):
        return f"{'wss' if self.tls else 'ws'}://{HOST}:{self.port}{path}"

    def get(self, path, **headers):
        if self.tls:
            client = http.client.HTTPSConnection(
                HOST, self.port, timeout=PATIENCE, context=self.tls
            )
        else:
            client = http.client.HTTPConnection(HOST, self.port, timeout=PATIENCE)
        with contextlib.closing(client):
            client.request("GET", path, headers=headers)
            response = client.getresponse()
            return response.status, response.read().decode()

    def metric(self, name, path="/metrics", **labels):
        families = text_string_to_metric_families(self.get(path)[1])
        samples = (sample for family in families for sample in family.samples)
        return next(s.value for s in samples if (s.name, s.labels) == (f"offhook_{name}", labels))

    def udp_ports(self):
        own = set()
        for link in Path(f"/proc/{self.process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                own.add(str(link.readlink()))
        return {port for port, _, inode in _udp_sockets() if f"socket:[{inode}]" in own}

    def stopped(self):
        """What is sent meanwhile reaches the server all at once."""
        return _stopped([self.process.pid])

    def compilers_stopped(self):
        found = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text()
        return _stopped([int(pid) for pid in found.split()])

    @contextlib.contextmanager
    def sandboxes_stopped(self):
        """Yield a function that tells whether a script is waiting to run."""
        lists = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        children = [int(pid) for found in lists for pid in found.read_text().split()]
        pids = [p for p in children if b"sandbox.py" in Path(f"/proc/{p}/cmdline").read_bytes()]
        with _stopped(pids):
            yield lambda: any(map(_has_unread_input, pids))

    def exit_code(self):
        code = self.process.wait(PATIENCE)
        self._reader.join(PATIENCE)
        return code

    def _read(self):
        for line in self.process.stdout:
            self.log += line


def _has_unread_input(pid):
    with Path(f"/proc/{pid}/fd/0").open("rb") as pipe:
        return any(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))


def _stands_still(pid):
    states = []
    for thread in Path(f"/proc/{pid}/task").glob("*/stat"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            states.append(thread.read_text().rpartition(")")[2].split()[0])
    return set(states) <= {"T", "Z"}


@contextlib.contextmanager
def _stopped(pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        # Until it has acted on the signal, a process that waits to read still takes what is sent.
        eventually(lambda: all(map(_stands_still, pids)))
        yield
    finally:
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


@contextlib.contextmanager
def running(*command, workers=1):
    environment = {name: v for name, v in os.environ.items() if not name.startswith("OFFHOOK_")}
    with subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment | {"OMP_NUM_THREADS": "1"},
    ) as process:
        server = Server(process, workers)
        try:
            server.wait_until_ready()
            yield server
        finally:
            process.send_signal(signal.SIGINT)
            try:
                server.exit_code()
            finally:
                process.kill()


def serving(*options, workers=1):
    return running(
        *COMMAND, "serve", *ANY_PORTS, *NO_CLOCK, "--workers", workers, *options, workers=workers
    )


class Script:
    """One call's replies, in order. Each is JSON, raw bytes, a status, or a function of the event.

    Once they run out, the call goes on listening.
    """

    def __init__(self, replies):
        self._replies, self.events = list(replies), []

    def reply_to(self, event):
        self.events.append(event)
        reply = self._replies.pop(0) if self._replies and event["event"] != "end" else {}
        return reply(event) if callable(reply) else reply

    def started(self):
        return eventually(lambda: self.events)[0]

    def result(self, index=0):
        eventually(lambda: len(self.events) > index + 1)
        return self.events[index + 1]["result"]

    def ended(self):
        eventually(lambda: self.events and self.events[-1]["event"] == "end")
        return self.events

    def results(self):
        """Wait for the call to end, and return all that it gave."""
        return [event["result"] for event in self.ended()[1:-1]]

    def texts(self):
        return [result["text"] for result in self.results() if result["status"] == "match"]


class Application(ThreadingHTTPServer):
    """A webhook. Each call that starts takes the script most recently given to `expect`."""

    request_queue_size = 100

    def __init__(self):
        super().__init__((HOST, 0), _Post)
        self.url = f"http://{HOST}:{self.server_port}/events"
        self._next, self._by_call = Script([]), {}

    def expect(self, *replies):
        self._next = Script(replies)
        return self._next

    def reply_to(self, event):
        if event["event"] == "start":
            self._by_call[event["call"]["id"]], self._next = self._next, Script([])
        return self._by_call[event["call"]["id"]].reply_to(event)


class _Post(BaseHTTPRequestHandler):
    def do_POST(self):
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        reply, status = self.server.reply_to(event), 200
        if isinstance(reply, int):
            reply, status = b"", reply
        body = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        with contextlib.suppress(OSError):  # the server may have given up on us
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass
