import asyncio
import contextlib
import socket
import sys

import pytest

from offhook.server.processes.event_loop import new_event_loop


@pytest.fixture
def loop():
    with contextlib.closing(new_event_loop()) as made:
        yield made


@pytest.fixture
def pairs():
    made = [socket.socketpair() for _ in range(200)]
    yield made
    for pair in made:
        for end in pair:
            end.close()


@pytest.mark.skipif(sys.platform != "linux", reason="only epoll rotates")
def test_a_socket_that_is_ready_again_waits_for_one_round_only(loop, pairs):
    """Every socket gets more to read while the first 50 of a round are served."""
    served = []

    def read(number):
        pairs[number][0].recv(9)
        served.append(number)
        if len(served) > 50:
            pairs[served[-51]][1].send(b".")
        if len(served) == 1000:
            loop.stop()

    for number, (ours, theirs) in enumerate(pairs):
        loop.add_reader(ours, read, number)
        theirs.send(b".")
    loop.run_forever()
    last_turn, waits = {}, []
    for turn, number in enumerate(served):
        waits.append(turn - last_turn.get(number, 0))
        last_turn[number] = turn
    assert max(waits) <= len(pairs)


def test_a_socket_is_read_and_written_as_its_interests_change(loop, pairs):
    ours, theirs = pairs[0]
    for end in pairs[0]:
        end.setblocking(False)
    data = bytes(range(256)) * 8192

    async def receive(end):
        received = bytearray()
        while len(received) < len(data):
            received += await loop.sock_recv(end, 1 << 16)
        return received

    async def exchange():
        sending = (loop.sock_sendall(end, data) for end in (ours, theirs))
        return await asyncio.gather(receive(ours), receive(theirs), *sending)

    assert loop.run_until_complete(exchange())[:2] == [data, data]
    theirs.close()
    assert loop.run_until_complete(loop.sock_recv(ours, 1)) == b""
