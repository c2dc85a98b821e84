"""Many MRCP calls at once, and many more in turn, to one server process on one core. Linux only.

    python -m bench.mrcp [--at-once 200] [--rounds 10] [--in-turn 10000] [--model M]

Each call asks one question on builtin:digits. It is right if its cause, and the text and confidence
of each of its 3 best, are the library's. Calls at once stream in real time, and their delay runs
from when the frame that ends the answer was due. Calls in turn send their audio all at once; a few
overlap, to hide each one's waits. The exit code is 1 if a call is wrong, or if the calls in turn
leave a socket, a task or 2 MB behind.
"""

import argparse
import asyncio
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import offhook
from bench.report import print_heading, print_row
from bench.server.mrcp_client import Answer, Call, calling
from bench.server.serving import PATIENCE, Server, serving
from bench.server.soak import FLAT_MEGABYTES, STAGES
from bench.tasks import CHUNK, RATE, SPEECH, Task
from offhook.audio.g711 import encode_mulaw

GRAMMAR, NBEST = "builtin:digits", 3
_CLIPS, _OVERLAP = 200, 16
_FRAME_SECONDS = CHUNK / RATE


class Clip(NamedTuple):
    frames: list[bytes]  # mu-law, up to the one with which the library answers
    answer: Answer


def record(model: offhook.Model) -> list[Clip]:
    network, rng = offhook.compile_grammar(GRAMMAR, model), np.random.default_rng(0)
    hiss, clips = rng.normal(0, 4, 12 * RATE).astype(np.int16), []
    for speech in Task.load(SPEECH / "test" / "digits").sample(_CLIPS).audio:
        codes = encode_mulaw(np.concatenate([hiss[: rng.integers(RATE)], speech, hiss])).tobytes()
        call, frames = offhook.Recognizer(model, network, RATE, "mulaw", nbest=NBEST), list[bytes]()
        results: list[offhook.Result] = []
        while not results:
            frames.append(codes[len(frames) * CHUNK :][:CHUNK])
            results = call.feed(frames[-1])
        clips.append(Clip(frames, _as_answer(results[0], call.threshold)))
    return clips


def _as_answer(result: offhook.Result, threshold: float) -> Answer:
    if result.status != "match":
        return "002" if result.status == "no-input" else "013" if result.unfinished else "001", []
    return "000", [(a.text, a.confidence) for a in result.alternatives if a.confidence >= threshold]


class Pacer:
    """One clock for all the calls, since a timer for each would cost us more than the server."""

    def __init__(self) -> None:
        self.streams: dict[Call, Iterator[bytes]] = {}
        self.last_due: dict[Call, float] = {}

    async def run(self) -> None:
        due = time.perf_counter()
        while True:
            due += _FRAME_SECONDS
            await asyncio.sleep(due - time.perf_counter())
            for call, frames in self.streams.items():
                if frame := next(frames, None):
                    call.send_audio(frame)
                    self.last_due[call] = due


async def at_once(server: Server, clips: list[Clip], count: int, rounds: int) -> bool:
    """In each round every call is in progress before any speaks."""
    pacer, ready, delays = Pacer(), asyncio.Barrier(count), list[float]()

    async def one(clip: Clip) -> bool:
        async with calling(server.ports["sip"]) as call:
            await call.recognize(GRAMMAR, NBEST)
            await ready.wait()
            pacer.streams[call] = iter(clip.frames)
            answer = await call.answer()
            delays.append(time.perf_counter() - pacer.last_due.pop(call))
            del pacer.streams[call]
        return answer == clip.answer

    clock = asyncio.create_task(pacer.run())
    right, cpu, seconds = 0, server.cpu_seconds(), 0.0
    for first in range(0, count * rounds, count):
        chosen = [clips[number % len(clips)] for number in range(first, first + count)]
        right += sum(await asyncio.gather(*map(one, chosen)))
        seconds += sum(len(clip.frames) for clip in chosen) * _FRAME_SECONDS
    clock.cancel()
    headings = ["right", "added delay in ms, median", "99th percentile", "CPU ms for each second"]
    print_heading("MRCP calls at once", headings)
    print_row(
        count,
        f"{right:,} of {count * rounds:,}",
        *(f"{delay:.0f}" for delay in 1000 * np.percentile(delays, [50, 99])),
        f"{1000 * (server.cpu_seconds() - cpu) / seconds:.1f}",
    )
    return right == count * rounds


async def in_turn(server: Server, clips: list[Clip], count: int) -> bool:
    async def caller(numbers: Iterator[int]) -> int:
        right = 0
        for clip in (clips[number % len(clips)] for number in numbers):
            async with calling(server.ports["sip"]) as call:
                await call.recognize(GRAMMAR, NBEST)
                for frame in clip.frames:
                    call.send_audio(frame)
                right += await call.answer() == clip.answer
        return right

    before, right, readings = _held(server), 0, []
    for stage in range(STAGES):
        numbers = iter(range(count * stage // STAGES, count * (stage + 1) // STAGES))
        right += sum(await asyncio.gather(*(caller(numbers) for _ in range(_OVERLAP))))
        readings.append(server.megabytes())
    left = [after - first for first, after in zip(before, _held(server), strict=True)]
    growth = max(readings) - readings[0]
    headings = ["right", "calls left", "descriptors left", "tasks left", "MB after each tenth"]
    print_heading("MRCP calls in turn", headings)
    print_row(f"{count:,}", f"{right:,}", *left, " ".join(f"{each:.1f}" for each in readings))
    return right == count and not any(left) and growth < FLAT_MEGABYTES


def _held(server: Server) -> tuple[int, ...]:
    """Calls, open files and tasks, once the last connections have lingered and gone."""
    last, deadline = None, time.monotonic() + PATIENCE
    while True:
        time.sleep(3)
        now = (server.descriptors(), *(int(server.metric(n)) for n in ("active_calls", "tasks")))
        if now == last or time.monotonic() > deadline:
            return now[1], now[0], now[2]
        last = now


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--at-once", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--in-turn", type=int, default=10_000)
    parser.add_argument("--model")
    options = parser.parse_args()
    clips, passed = record(offhook.load_model(options.model)), []
    # Calls wait for each other before they speak, and that time must not count as silence.
    settings = ("--sip-port", "0", "--stall-timeout", str(PATIENCE))
    with serving(options.model, *settings) as server:
        passed.append(asyncio.run(at_once(server, clips, options.at_once, options.rounds)))
    with serving(options.model, *settings) as server:
        passed.append(asyncio.run(in_turn(server, clips, max(STAGES, options.in_turn))))
    return all(passed)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
