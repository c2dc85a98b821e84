"""The blocks of docs/menus.md, served as the one handler that they make."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.server.audio import spoken, write_wav
from tests.server.clients import AudioSocketClient
from tests.server.harness import eventually, serving

GUIDE = Path(__file__).parents[2] / "docs" / "menus.md"
PROMPTS = [
    *("", "which", "account", "heard", "confirm", "thanks", "goodbye", "billing"),
    *("no-match", "no-input", "too-short", "too-long", "not-valid", *"0123456789"),
]


@pytest.fixture(scope="module")
def menu(tmp_path_factory):
    folder = tmp_path_factory.mktemp("menu")
    blocks = re.findall(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.S)
    (folder / "menu.py").write_text("\n\n".join(blocks))
    for number, name in enumerate(PROMPTS[1:], 1):
        write_wav(folder / f"{name}.wav", np.full(160, number, np.int16))
    with serving("--handler", folder / "menu.py", "--prompts", folder) as server:
        yield server
    assert "ERROR" not in server.log


def prompts(client):
    """Return those up to the end of a question, or of the call."""
    heard = []
    while not heard or heard[-1] not in ("which", "account", "confirm", "thanks", "goodbye"):
        heard += filter(None, [PROMPTS[client.receive()[1][0]]])
    return heard


def answer(client, text):
    """Say it, agree if it is read back, and return what comes next."""
    client.stream(spoken(text))
    if (heard := prompts(client))[-1] == "confirm":
        return answer(client, "yes")
    return heard


def test_a_caller_gets_through(menu):
    with AudioSocketClient(menu) as client:
        assert prompts(client) == ["which"]
        assert answer(client, "could you put me through to billing") == ["account"]
        assert answer(client, "go back") == ["which"]
        assert answer(client, "billing") == ["account"]
        client.press("41#")
        assert prompts(client) == ["too-short", "account"]
        client.press("123456")
        assert prompts(client) == ["not-valid", "account"]
        assert answer(client, "four one five nine seven three") == ["thanks"]
    eventually(lambda: "billing 415973" in menu.log)


def test_the_operator_is_always_there(menu):
    with AudioSocketClient(menu) as client:
        assert prompts(client) == ["which"]
        assert answer(client, "what is the weather like in paris") == ["no-match", "which"]
        assert answer(client, "operator") == ["goodbye"]
