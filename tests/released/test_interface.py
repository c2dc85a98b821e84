"""A program written against the last release still runs. The routes are in tests/server."""

import json
from pathlib import Path

import pytest

from tests.released.describe import COMPUTED, REQUIRED, arguments, interface

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())
# These took one value, and now also take several.
for command in ("recognize", "listen", "serve", "eval"):
    for flag in ("--grammar", "-g"):
        RELEASED[f"offhook {command} {flag}"]["kind"] = "repeated"
BY_PLACE = ("positional_only", "positional_or_keyword")


def broken_arguments(then, now):
    """Yield each way in which a call that fitted the old arguments may not fit the new."""
    named = {argument[0]: argument for argument in now}
    for place, (name, kind, default) in enumerate(then):
        found = (now[place] if place < len(now) else None) if kind in BY_PLACE else named.get(name)
        if found is None or found[0] != name:
            yield f"{name} is gone or has moved"
        elif found[1] != kind and (found[1] != "positional_or_keyword" or "var" in kind):
            yield f"{name} is now {found[1]}"
        elif default != REQUIRED and found[2] == REQUIRED:
            yield f"{name} is now required"
        elif default not in (REQUIRED, COMPUTED, found[2]):
            yield f"{name} had the default {default}, and now has {found[2]}"
    old_names = [name for name, _, _ in then]
    for name, _, default in now:
        if default == REQUIRED and name not in old_names:
            yield f"{name} is new, and required"


def breaks(released, today):
    for name, then in released.items():
        if (now := today.get(name)) is None:
            yield f"{name} is gone"
        elif now["kind"] != then["kind"]:
            yield f"{name} was {then['kind']}, and is now {now['kind']}"
        else:
            for base in set(then.get("bases", ())) - set(now.get("bases", ())):
                yield f"{name} is no longer a {base}"
            for fault in broken_arguments(then.get("arguments", ()), now.get("arguments", ())):
                yield f"{name}: {fault}"
    for name, now in today.items():
        if now.get("required") and not released.get(name, {}).get("required"):
            command = name.rpartition(" ")[0]
            if command in released:
                yield f"{name} is now required"


def test_every_released_name_command_and_flag_is_as_it_was():
    assert list(breaks(RELEASED, interface())) == []


@pytest.mark.parametrize(
    ("function", "is_break"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, d=3, *, e=4, c=2: 0, False),
        (lambda a, b=1, c=2: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, True),
        (lambda x, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_only_new_optional_arguments_are_allowed(function, is_break):
    then = arguments(lambda a, b=1, *, c=2: 0)
    assert any(broken_arguments(then, arguments(function))) == is_break


def test_a_lost_name_and_a_changed_flag_are_noticed():
    today = RELEASED | {
        "offhook recognize --json": {"kind": "value", "required": False},
        "offhook recognize --licence": {"kind": "value", "required": True},
    }
    del today["offhook:Recognizer.feed"]
    assert len(list(breaks(RELEASED, today))) == 3
