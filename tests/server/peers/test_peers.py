"""Clients that other people wrote: SIPp, baresip, and npm's `mrcp` and `sip`."""

import json
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soxr

from offhook.audio.g711 import encode_mulaw
from tests.server.audio import silence, spoken, write_wav
from tests.server.harness import HOST, PATIENCE, eventually
from tests.server.sip_clients import udp_socket

pytestmark = pytest.mark.peers
HERE = Path(__file__).parent


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=PATIENCE, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


def test_npms_mrcp(server, tmp_path):
    (audio := tmp_path / "caller.ulaw").write_bytes(encode_mulaw(spoken("orange juice")))
    output = run("node", HERE / "recognize.js", server.sip_port, audio)
    defined, _, began, completed, _, stopped = map(json.loads, output.splitlines())
    assert defined["headers"]["completion-cause"] == "000 success"
    assert (began["event_name"], began["headers"]["input-type"]) == ("START-OF-INPUT", "speech")
    assert 'grammar="session:drinks"' in completed["body"]
    assert "<instance><drink>J</drink></instance>" in completed["body"]
    assert stopped["headers"]["active-request-id-list"] == "3"


@pytest.mark.parametrize("transport", ["u1", "t1"])
def test_sipp(server, app, tmp_path, transport):
    script = app.expect({"grammar": "builtin:boolean", "prompt": "long"}, {"hang_up": True})
    with udp_socket() as rtp, udp_socket() as rtcp:
        run(
            *("sipp", f"{HOST}:{server.sip_port}", "-sf", HERE / "keys.xml", "-t", transport),
            *("-m", 1, "-nostdin", "-i", HOST, "-bind_local", "-p", free_port()),
            *("-mi", HOST, "-ci", HOST),
            *("-key", "rtp", rtp.getsockname()[1], "-key", "rtcp", rtcp.getsockname()[1]),
            cwd=tmp_path,
        )
    assert script.started()["call"]["parameters"]["caller"] == "sipp"
    assert [result["value"] for result in script.results()] == [False]


@pytest.mark.parametrize(("codec", "rate"), [("PCMU", 8000), ("G722/16000/1", 16000)])
def test_baresip(server, app, tmp_path, codec, rate):
    digits = {"grammar": "builtin:digits?length=2", "timers": {"no_input": None}}
    script = app.expect(digits | {"prompt": "long"}, {"hang_up": True})
    speech = np.concatenate([silence(0.3), spoken("nine five"), silence(PATIENCE)])
    caller = write_wav(tmp_path / "caller.wav", soxr.resample(speech, 8000, rate), rate)
    settings = [
        f"sip_listen {HOST}:0",
        f"net_interface {HOST}",
        f"audio_source aufile,{caller}",
        "audio_player aubridge,nowhere",
        "audio_alert aubridge,nowhere",
        "module_path /usr/lib/baresip/modules",
        *(f"module {name}.so" for name in ("g711", "g722", "aufile", "aubridge")),
        *(f"module_app {name}.so" for name in ("account", "menu")),
    ]
    (tmp_path / "config").write_text("\n".join(settings) + "\n")
    (tmp_path / "accounts").write_text(f"<sip:phone@{HOST}>;regint=0;audio_codecs={codec}\n")
    command = ["baresip", "-f", tmp_path, "-e", f"/dial sip:800@{HOST}:{server.sip_port}"]
    log = tmp_path / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as phone,
    ):
        try:
            assert script.texts() == ["nine five"]
            eventually(lambda: "session closed" in log.read_text())
        finally:
            phone.kill()
    assert "incoming rtp for 'audio' established" in log.read_text()
