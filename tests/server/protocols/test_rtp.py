import struct
import subprocess

import numpy as np
import pytest
import soxr

from offhook.audio.files import read_audio
from offhook.audio.g711 import encode_alaw
from tests.audio.tones import key_tones
from tests.server.audio import beep, library_matches, library_texts, silence, spoken, write_wav
from tests.server.clients import RtpClient
from tests.server.harness import HOST, eventually, serving
from tests.speech import say

PATIENT = {"timers": {"no_input": None, "inter_digit": None}}


def ffmpeg(*arguments):
    command = ["ffmpeg", "-v", "error", "-nostdin", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=60)


def send_by_ffmpeg(server, path, *options):
    """RTCP goes to the same port, and ends the call. At full speed, UDP could lose packets."""
    url = f"rtp://{HOST}:{server.rtp_port}?rtcpport={server.rtp_port}&pkt_size=332"
    ffmpeg("-readrate", 10, "-i", path, *options, "-rtpflags", "send_bye", "-f", "rtp", url)


def spans(results):
    return [(word["word"], word["start"], word["end"]) for word in results[0]["words"]]


def library_spans(samples):
    return [(word.word, word.start, word.end) for word in library_matches(samples)[0].words]


@pytest.mark.parametrize("options", [("pcm_mulaw",), ("pcm_s16be", "-payload_type", 11)])
def test_ffmpeg_gives_the_text_of_the_recognize_command(server, app, recording, options):
    script = app.expect()
    send_by_ffmpeg(server, recording.path, "-c:a", *options)
    assert script.texts() == recording.texts


def test_ffmpeg_with_a_law(server, app, tmp_path):
    script, path = app.expect(), write_wav(tmp_path / "a.wav", spoken("nine five"), subtype="ALAW")
    send_by_ffmpeg(server, path, "-c:a", "copy")
    assert script.texts() == library_texts(read_audio(path)[0])


def test_ffmpeg_at_16_khz(server, app, tmp_path):
    script, wide = app.expect(), soxr.resample(spoken("nine five"), 8000, 16000)
    path = write_wav(tmp_path / "wide.wav", wide, 16000)
    send_by_ffmpeg(server, path, "-c:a", "pcm_s16be", "-payload_type", 118)
    assert script.texts() == library_texts(wide, rate=16000)


def test_ffmpeg_with_g722(server, app, tmp_path):
    script, wide = app.expect(), soxr.resample(spoken("nine five"), 8000, 16000)
    send_by_ffmpeg(server, write_wav(tmp_path / "wide.wav", wide, 16000), "-c:a", "g722")
    assert script.texts() == ["nine five"]


def test_reordering_duplicates_strays_and_wrapping_change_nothing(server, app):
    script, samples = app.expect(), spoken("nine five")
    extension = b"\xbe\xde\x00\x01" + b"\x7f" * 4
    layout = {"flags": 0x32, "before": b"\x7f" * 8 + extension, "after": b"\x7f\x7f\x7f\x04"}
    with RtpClient(server) as client, server.stopped():
        packets = client.audio(samples, **layout)
        client.sequence += 20_000
        junk = [b"", b"\x80", b"\x9f" * 20, b"\xbf" * 12, b"\0" * 99, *client.audio(beep(0.02))]
        for start in range(0, len(packets), 3):
            client.send([*reversed(packets[start : start + 3]), packets[start]][start == 0 :])
            client.send([packets[2]] if start == 0 else junk if start == 30 else [])
        client.hang_up()
    assert spans(script.results()) == library_spans(samples)


def test_lost_packets_are_concealed_and_keep_their_time(server, app):
    script, samples = app.expect(), spoken("four one five nine")
    before = server.metric("rtp_lost_packets_total")
    with RtpClient(server) as client:
        packets = client.audio(samples)
        client.send(packet for n, packet in enumerate(packets) if n not in (20, 40, 60))
        client.hang_up()
    [expected] = library_matches(samples)
    assert script.texts() == [expected.text]
    assert script.result()["end"] == pytest.approx(expected.end, abs=0.035)
    assert server.metric("rtp_lost_packets_total") == before + 3


@pytest.mark.parametrize(("lost", "reason"), [(12, "low-confidence"), (1, None), (0, None)])
def test_only_a_burst_of_lost_packets_casts_doubt_on_a_number(server, app, lost, reason):
    script = app.expect(PATIENT)
    with RtpClient(server) as client:
        client.send(client.audio(say("nine five")))
        client.sequence, client.timestamp = client.sequence + lost, client.timestamp + 12 * 160
        client.send(client.audio(np.append(say("seven"), silence(0.5))))
        client.hang_up()
    assert script.result().get("reason") == reason


def test_suppressed_silence_is_put_back(server, app):
    script, speech = app.expect(PATIENT), spoken("nine five")
    with RtpClient(server) as client:
        client.send(client.audio(silence(0.1)))
        client.timestamp += 8000
        client.send(client.audio(speech))
        client.hang_up()
    assert spans(script.results()) == library_spans(np.concatenate([silence(1.1), speech]))


def test_comfort_noise_ends_an_answer_and_a_jump_in_numbering_is_followed(server, app):
    script = app.expect({"timers": {"speech_incomplete": 0.5}}, {"hang_up": True})
    with RtpClient(server) as client:
        client.send(client.audio(silence(0.1)))
        client.sequence += 30_000
        client.send([*client.audio(say("nine five")), client.packet(13, b"\x50")])
        assert script.texts() == library_texts(say("nine five"))


@pytest.mark.parametrize(("has_tones", "kind"), [(False, 101), (True, 101), (False, 96)])
def test_each_keypad_event_counts_once(server, app, has_tones, kind):
    script = app.expect(PATIENT)
    with RtpClient(server) as client:
        for key, code in zip("770#", (7, 7, 0, 11), strict=True):
            client.send(
                [*client.audio(key_tones(key if has_tones else "")), *client.key(code, kind)]
            )
        client.hang_up()
    assert script.texts() == ["7 7 0"]


def test_prompts_come_back_in_the_callers_format(server, app):
    script = app.expect({"prompt": "short", "hang_up": True})
    with RtpClient(server) as client:
        client.send(client.packet(8, b"\xd5" * 160, 160) for _ in range(2))
        packets = [client.socket.recv(2000) for _ in range(10)]
    assert b"".join(packet[12:] for packet in packets) == encode_alaw(beep(0.2)).tobytes()
    _, kinds, numbers, times, _ = np.array([struct.unpack(">BBHII", p[:12]) for p in packets]).T
    assert kinds.tolist() == [0x88] + [8] * 9
    assert (np.diff(numbers) % 2**16 == 1).all() and (np.diff(times) % 2**32 == 160).all()
    assert script.results() == []


def test_prompts_for_16_khz_come_at_a_type_that_asterisk_plays(server, app):
    script = app.expect({"prompt": "short", "hang_up": True})
    with RtpClient(server) as client:
        client.send(client.packet(118, bytes(640), 320) for _ in range(2))
        packets = [client.socket.recv(2000) for _ in range(10)]
    assert {packet[1] & 0x7F for packet in packets} == {11}
    assert b"".join(packet[12:] for packet in packets) == beep(0.2).astype(">i2").tobytes()
    assert script.results() == []


def test_after_our_hang_up_only_a_new_source_is_a_new_call(server, app):
    first = app.expect({"hang_up": True})
    with RtpClient(server) as client:
        client.send(client.audio(silence(0.1)))
        first.results()
        second = app.expect(PATIENT)
        client.send([*client.key(1), *client.key(11)])
        client.source += 1
        client.send([*client.key(2), *client.key(11)])
        client.hang_up()
        assert second.texts() == ["2"]


def test_strays_and_unknown_codecs_begin_no_call(server):
    before = server.metric("calls_total", protocol="rtp")
    with RtpClient(server) as stray, RtpClient(server) as opus:
        stray.send(stray.audio(silence(0.02)))
        opus.send(opus.packet(111, b"x" * 40, 960) for _ in range(2))
        eventually(lambda: "RTP payload type 111 is unknown" in server.log)
    assert server.metric("calls_total", protocol="rtp") == before


def test_a_stream_that_outlives_the_server_is_let_go():
    """The resampler's library prints a page of complaints if one is alive at the exit."""
    with serving() as server, RtpClient(server) as client:
        client.send([client.packet(118, bytes(640), 320) for _ in range(5)])
        eventually(lambda: server.metric("active_calls") == 1)
    assert "leaked" not in server.log
