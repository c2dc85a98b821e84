import os
import re

# FUZZ_ROUNDS=100 makes every fuzz run a hundred times as long.
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 1))
_AWKWARD = [
    b"",
    b"\0",
    b"\xff\xfe",
    b"-1",
    b"1e999",
    b"nan",
    b"9" * 30,
    b"<",
    b"(",
    b"{",
    b'"',
    b"\\",
    b"$",
]


def mutated(data, rng):
    """Drop, repeat, swap or spoil a few of the words and marks in some bytes."""
    pieces = re.findall(rb"\w+|\W", data)
    for _ in range(rng.integers(1, 4)):
        at, other = rng.integers(len(pieces), size=2)
        pieces[at : at + 1] = [
            [pieces[other]],
            [_AWKWARD[rng.integers(len(_AWKWARD))]],
            pieces[at : at + rng.integers(2, 12)] * 2,
            [rng.bytes(1)],
        ][rng.integers(4)]
    return b"".join(pieces[: len(pieces) if rng.random() < 0.9 else at])
