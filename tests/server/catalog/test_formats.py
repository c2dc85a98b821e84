"""Grammars and audio as people have them, through a server."""

import shutil

from offhook.audio.g711 import encode_mulaw
from tests.server.audio import say
from tests.server.clients import AudioSocketClient
from tests.server.harness import eventually, serving

FILES = {
    "desks.csv": "one,FIRST\ntwo,SECOND\n",
    "loose.grxml": '<grammar tag-format="semantics/1.0"><one-of><item>one <tag>for (;;);</tag>'
    "</item><item>two <tag>out = 'b'.toUpperCase()</tag></item></one-of></grammar>",
}


def test_a_failing_tag_spoils_one_result_and_warnings_reach_the_log(tmp_path, app):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    names = ["desks", "loose", "loose", "later"]
    script = app.expect(*[{"grammar": name} for name in names], {"hang_up": True})
    with serving("--grammars", tmp_path, "--webhook", app.url, workers=2) as server:
        shutil.copy(tmp_path / "loose.grxml", tmp_path / "later.grxml")
        with AudioSocketClient(server) as client:
            client.press("2122")
            client.heard()
        results = script.results()
        assert [result["value"] for result in results] == ["SECOND", None, "B", "B"]
        assert "time limit" in results[1]["error"]
        assert results[2]["tags"] == ["out = 'b'.toUpperCase()"]
        for name in ("loose", "later"):
            eventually(lambda name=name: f"{name}.grxml:1:1: no SRGS namespace" in server.log)
        eventually(lambda: "time limit" in server.log)


def test_the_log_says_once_that_a_calls_audio_is_misdeclared(server, app):
    app.expect()
    codes = encode_mulaw(say("nine five"))
    with AudioSocketClient(server) as client:
        client.stream(codes[: len(codes) // 2 * 2].view("<i2"))
        client.hang_up()
    eventually(lambda: f"call {client.id} ended" in server.log)
    assert server.log.count(f"call {client.id}: its audio looks like mu-law read as") == 1
    assert "the audio looks like" not in server.log
