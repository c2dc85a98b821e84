"""Simultaneous real-time calls to one server process on one core. Linux only.

    python -m bench.load [--calls N...] [--seconds 30] [--traffic clean|hostile|both] [--model M]

Each call speaks the Vosk protocol on builtin:digits, in 20 ms frames. A frame's added delay runs
from when it was due to be sent to when its reply was read, so this program's lateness counts too.
A call is right if every frame was answered, and its words and their times are the library's.
The exit code is 1 if a call is wrong, or the 99th-percentile delay reaches 100 ms.
"""

import argparse
import json
import multiprocessing
import select
import sys
import time
from array import array
from typing import NamedTuple

import numpy as np

import offhook
from bench.report import print_heading, print_row
from bench.server.rude_clients import misbehave
from bench.server.serving import BINARY, Server, frame, message, serving, take_replies, tapes
from bench.tasks import chunked

FRAME_SECONDS = 0.02
PHASES = 10  # the calls send in so many groups, spread over each 20 ms
TAPES = 50
GOAL_SECONDS = 0.1
_LAST_REPLY_SECONDS = 30

Words = list[tuple[str, float, float]]


class Tape(NamedTuple):
    messages: list[bytes]
    results: list[Words]


class Caller:
    def __init__(self, server: Server, tape: Tape, phase: int) -> None:
        self.line, self.tape, self.phase = server.websocket(), tape, phase
        self.line.setblocking(False)
        self.unsent, self.unread = b"", bytearray()
        self.replies = 0
        self.results: list[Words] = []

    @property
    def is_right(self) -> bool:
        return self.replies == len(self.tape.messages) and self.results == self.tape.results

    def send(self, data: bytes) -> None:
        self.unsent += data
        try:
            self.unsent = self.unsent[self.line.send(self.unsent) :]
        except OSError:  # full or closed: the call will be late or wrong
            return


class Run:
    def __init__(self, server: Server, recorded: list[Tape], calls: int) -> None:
        self.callers = [Caller(server, recorded[n % TAPES], n % PHASES) for n in range(calls)]
        self.delays, self.result_delays, self.lateness = array("d"), array("d"), array("d")
        self._open = {caller.line.fileno(): caller for caller in self.callers}
        self._poll = select.epoll()
        for descriptor in self._open:
            self._poll.register(descriptor, select.EPOLLIN)

    def talk(self) -> float:
        """Return how many seconds it took."""
        self._start = time.perf_counter()
        groups = [self.callers[phase::PHASES] for phase in range(PHASES)]
        for index in range(len(self.callers[0].tape.messages)):
            for phase, group in enumerate(groups):
                due = self._due(index, phase)
                self._read(0)
                while (wait := due - time.perf_counter()) > 0:
                    self._read(wait)
                self.lateness.append(-wait)
                for caller in group:
                    caller.send(caller.tape.messages[index])
        deadline = time.perf_counter() + _LAST_REPLY_SECONDS
        while self._open and time.perf_counter() < deadline:
            for caller in self._open.values():
                if caller.unsent:
                    caller.send(b"")
            self._read(FRAME_SECONDS)
        return time.perf_counter() - self._start

    def _due(self, index: int, phase: int) -> float:
        return self._start + (index + phase / PHASES) * FRAME_SECONDS

    def _read(self, wait: float) -> None:
        for descriptor, _ in self._poll.poll(wait):
            caller = self._open[descriptor]
            try:
                data = caller.line.recv(1 << 16)
            except OSError:
                data = b""
            if not data:
                self._open.pop(descriptor)
                self._poll.unregister(descriptor)
                caller.line.close()
            caller.unread += data
            for reply in take_replies(caller.unread):
                self.delays.append(time.perf_counter() - self._due(caller.replies, caller.phase))
                caller.replies += 1
                if b'"result"' in reply:
                    self.result_delays.append(self.delays[-1])
                    words = json.loads(reply)["result"]
                    caller.results.append([(w["word"], w["start"], w["end"]) for w in words])


def record(model: offhook.Model, seconds: float) -> tuple[list[Tape], float]:
    """Return the tapes with the library's results, and its CPU seconds for each frame."""
    network = offhook.compile_grammar("builtin:digits", model)
    timers = offhook.Timers(no_input=None, recognition=60)
    recorded, spent = [], 0.0
    for samples in tapes(TAPES, seconds):
        chunks, call = chunked(samples), offhook.Recognizer(model, network, timers=timers)
        began = time.process_time()
        results = [result for chunk in chunks for result in call.feed(chunk)] + call.finish()
        spent += (time.process_time() - began) / len(chunks)
        words = [[(w.word, w.start, w.end) for w in r.words] for r in results if r.words]
        recorded.append(Tape([*(frame(BINARY, chunk) for chunk in chunks), message(eof=1)], words))
    return recorded, spent / TAPES


def measure(server: Server, recorded: list[Tape], calls: int, is_hostile: bool) -> bool:
    seconds = len(recorded[0].messages) * FRAME_SECONDS
    speech = b"".join(audio[8:] for audio in recorded[0].messages[:-1])
    rude = multiprocessing.get_context("fork").Process(
        target=misbehave, args=(server, speech, seconds), daemon=True
    )
    refusals = server.metric("refusals_total")
    if is_hostile:
        rude.start()
    run = Run(server, recorded, calls)
    cpu = server.cpu_seconds()
    elapsed = run.talk()
    cpu = server.cpu_seconds() - cpu
    if is_hostile:
        rude.join()
    right = sum(caller.is_right for caller in run.callers)
    expected = sum(len(caller.tape.results) for caller in run.callers)
    median, high, worst = 1000 * np.percentile(run.delays or [np.inf], [50, 99, 100])
    refused = server.metric("refusals_total") - refusals
    print_row(
        f"{calls}, with {refused:,.0f} hostile refused" if is_hostile else calls,
        f"{right} ({len(run.result_delays):,} of {expected:,})",
        *(f"{delay:.1f}" for delay in (median, high, worst)),
        f"{1000 * np.percentile(run.lateness, 99):.1f}",
        f"{cpu / elapsed:.0%}",
        f"{server.megabytes():.0f}",
    )
    return bool(expected and right == calls and np.percentile(run.delays, 99) < GOAL_SECONDS)


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--calls", type=int, nargs="+", default=[300, 600])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--traffic", choices=("clean", "hostile", "both"), default="both")
    parser.add_argument("--model")
    options = parser.parse_args()
    model = offhook.load_model(options.model)
    recorded, frame_cpu = record(model, options.seconds)
    print(f"{model.name}: the library alone takes {1e6 * frame_cpu:.1f} us a frame")
    delays = ["added delay in ms, median", "99th percentile", "worst", "ours in sending, 99th"]
    print_heading("calls", ["right (results)", *delays, "server CPU", "MB"])
    kinds = {"clean": [False], "hostile": [True], "both": [False, True]}[options.traffic]
    with serving(options.model, "--max-calls", str(max(options.calls) + 500)) as server:
        passed = [measure(server, recorded, n, hostile) for n in options.calls for hostile in kinds]
    return all(passed)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
