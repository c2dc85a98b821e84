"""The server's memory over long calls, and over many short ones. Linux only.

    python -m bench.soak [--hours 10] [--calls 10000] [--model M]

There is one long call by the Vosk protocol and one by AudioSocket, fed as fast as they are heard.
The short calls take turns among Vosk, AudioSocket, Twilio and RTP. Resident memory is read after
each tenth. The exit code is 1 if it grows by 2 MB after the first tenth, or audio goes unheard.
"""

import argparse
import base64
import socket
import struct
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np

from bench.server.serving import (
    BINARY,
    PATIENCE,
    Server,
    frame,
    message,
    serving,
    take_replies,
    tapes,
)
from bench.tasks import RATE, chunked
from offhook.audio.g711 import encode_mulaw

STAGES = 10
FLAT_MEGABYTES = 2.0
_TAPE_SECONDS, _SHORT_SECONDS = 60, 2
_UUID_FRAME = b"\x01\x00\x10" + bytes(16)


def audiosocket_frames(samples: np.ndarray) -> bytes:
    return b"".join(struct.pack(">BH", 0x10, len(chunk)) + chunk for chunk in chunked(samples))


def read_to_end(line: socket.socket) -> None:
    while line.recv(1 << 16):
        pass


def long_vosk_call(server: Server, audio: list[np.ndarray], minutes: int) -> Iterator[None]:
    with server.websocket() as line:
        unread = bytearray()
        for minute in range(minutes):
            for second in audio[minute % len(audio)].reshape(-1, RATE):
                line.sendall(frame(BINARY, second.tobytes()))
                while not list(take_replies(unread)):
                    if not (data := line.recv(1 << 16)):
                        raise ConnectionError("the server ended the call")
                    unread += data
            yield


def long_audiosocket_call(server: Server, audio: list[np.ndarray], minutes: int) -> Iterator[None]:
    framed = [audiosocket_frames(samples) for samples in audio]
    with server.connect("audiosocket") as line:
        line.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 16)  # so we stay near the server
        line.sendall(_UUID_FRAME)
        for minute in range(minutes):
            line.sendall(framed[minute % len(framed)])
            yield
        line.shutdown(socket.SHUT_WR)
        read_to_end(line)


def by_vosk(server: Server, samples: np.ndarray) -> None:
    with server.websocket() as line:
        line.sendall(frame(BINARY, samples.tobytes()) + message(eof=1))
        read_to_end(line)


def by_audiosocket(server: Server, samples: np.ndarray) -> None:
    with server.connect("audiosocket") as line:
        line.sendall(_UUID_FRAME + audiosocket_frames(samples) + b"\0\0\0")
        read_to_end(line)


def by_twilio(server: Server, samples: np.ndarray) -> None:
    media = {"payload": base64.b64encode(encode_mulaw(samples).tobytes()).decode()}
    with server.websocket("/twilio") as line:
        line.sendall(message(event="start", start={"streamSid": "MZ1"}))
        line.sendall(message(event="media", media=media) + message(event="stop"))
        read_to_end(line)


def by_rtp(server: Server, samples: np.ndarray) -> None:
    source = time.monotonic_ns() % (1 << 32)
    with server.connect("rtp") as line:
        for number, codes in enumerate(encode_mulaw(samples).reshape(-1, 800)):
            line.send(struct.pack(">BBHII", 0x80, 0, number, 800 * number, source) + bytes(codes))
        line.send(struct.pack(">BBHI", 0x81, 203, 1, source))  # RTCP's goodbye


def short_calls(server: Server, audio: list[np.ndarray], count: int) -> Iterator[None]:
    ways: list[Callable[[Server, np.ndarray], None]] = [by_vosk, by_audiosocket, by_twilio, by_rtp]
    clips = np.concatenate(audio).reshape(-1, _SHORT_SECONDS * RATE)
    for number in range(count):
        ways[number % len(ways)](server, clips[number % len(clips)])
        yield


def watch(title: str, server: Server, steps: Iterator[None], count: int, seconds: float) -> bool:
    heard, results = server.metric("audio_seconds_total"), server.metric("results_total")
    marks = {count * stage // STAGES for stage in range(1, STAGES + 1)}
    readings = [server.megabytes() for done, _ in enumerate(steps, 1) if done in marks]
    deadline = time.monotonic() + PATIENCE
    while (left := server.metric("active_calls")) and time.monotonic() < deadline:
        time.sleep(0.1)
    heard = server.metric("audio_seconds_total") - heard
    growth = max(readings) - readings[0]
    print(f"\n{title}")
    print(f"  heard     {heard:,.0f} of {seconds:,.0f} s")
    print(f"  results   {server.metric('results_total') - results:,.0f}; calls left {left:.0f}")
    print(f"  MB        {' '.join(f'{reading:.1f}' for reading in readings)}")
    print(f"  growth    {growth:.2f} MB", flush=True)
    return growth < FLAT_MEGABYTES and heard >= seconds - 1 and not left


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--hours", type=float, default=10)
    parser.add_argument("--calls", type=int, default=10_000)
    parser.add_argument("--model")
    options = parser.parse_args()
    audio, minutes = tapes(10, _TAPE_SECONDS), max(STAGES, round(60 * options.hours))
    count, passed = max(STAGES, options.calls), []
    with serving(options.model, "--rtp-timeout", "1") as server:
        for name, call in (("Vosk", long_vosk_call), ("AudioSocket", long_audiosocket_call)):
            title, steps = f"{minutes / 60:.3g} hours by {name}", call(server, audio, minutes)
            passed.append(watch(title, server, steps, minutes, minutes * _TAPE_SECONDS))
        title, steps = f"{count:,} calls of {_SHORT_SECONDS} s", short_calls(server, audio, count)
        passed.append(watch(title, server, steps, count, count * _SHORT_SECONDS))
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
