import json
import select

import numpy as np
import pytest
import soxr
import websocket
from websocket import ABNF

import offhook
from offhook.grammar import word_loop
from offhook.server.protocols.vosk.replies import ReplyStyle, final_reply
from tests.audio.tones import key_tones
from tests.server.audio import library_matches, library_texts, model, silence, spoken, write_wav
from tests.server.clients import VoskClient, pieces
from tests.server.harness import eventually
from tests.speech import say


@pytest.mark.parametrize("size", [320, 3200, 8001])
def test_gives_the_text_of_the_recognize_command(server, recording, size):
    with VoskClient(server) as client:
        assert client.texts(recording.samples, size) == recording.texts
        assert client.closing() == (1000, "")


def test_replies_have_the_fields_of_vosk(server, recording):
    with VoskClient(server) as client:
        replies = client.stream(recording.samples)
        assert client.finish() == {"text": ""}
    assert replies[0] == {"partial": ""}
    assert all(("partial" in reply) != ("text" in reply) for reply in replies)
    assert any(reply.get("partial") for reply in replies)
    final, expected = (
        next(r for r in replies if r.get("text")),
        library_matches(recording.samples)[0],
    )
    assert final["result"] == [
        {"word": w.word, "start": w.start, "end": w.end, "conf": w.confidence}
        for w in expected.words
    ]
    assert final["value"] == expected.value


def test_utterances_in_one_message_are_merged(server, recording):
    with VoskClient(server) as client:
        [reply] = client.stream(recording.samples, size=10**6)
    assert reply["text"] == " ".join(recording.texts)
    assert [word["word"] for word in reply["result"]] == reply["text"].split()


def test_pipelined_messages_get_one_reply_each_and_config_none(server, recording):
    messages = [*pieces(recording.samples.tobytes(), 4000), b""]
    with VoskClient(server) as client:
        for message in messages:
            client.send(config={"sample_rate": 8000.0, "model": "no such model", "unknown": 1})
            client.socket.send_binary(message)
        client.send(eof=1)
        replies = [client.receive() for _ in range(len(messages) + 1)]
        assert client.socket.recv_frame().opcode == ABNF.OPCODE_CLOSE
    assert [reply["text"] for reply in replies if reply.get("text")] == recording.texts


def test_reset_ends_the_utterance_and_the_call_goes_on(server):
    speech = spoken("nine five")[: -len(silence(1.5))]
    with VoskClient(server) as client:
        client.stream(speech)
        assert [client.finish("reset")["text"]] == library_texts(speech)
        assert client.stream(silence(0.2)) == [{"partial": ""}]


def test_sample_rate_words_and_alternatives(server):
    wide = soxr.resample(spoken("nine five"), 8000, 16000)
    [expected] = library_matches(wide, rate=16000, nbest=3)
    with VoskClient(server) as client:
        client.send(config={"sample_rate": 16000.0, "words": 0, "max_alternatives": 3})
        [final] = client.finals(wide)
    assert final["text"] == expected.text
    assert final["alternatives"] == [
        {"text": each.text, "confidence": each.confidence} for each in expected.alternatives
    ]


def test_the_url_may_give_the_rate(server):
    with VoskClient(server, "/builtin:digits?length=2&sample_rate=16000") as client:
        assert client.texts(soxr.resample(spoken("nine five"), 8000, 16000)) == ["nine five"]
    with pytest.raises(websocket.WebSocketBadStatusException, match="400"):
        VoskClient(server, "/?sample_rate=wide")


def test_one_entry_of_all_the_digits_allows_any_string_of_them(server):
    with VoskClient(server) as client:
        digits = "oh one two three four five six seven eight nine zero"
        client.send(config={"phrase_list": [digits, "[unk]"]})
        assert client.texts(spoken("four one five nine")) == ["four one five nine"]


@pytest.mark.parametrize(("subprotocols", "texts"), [(["ws"], []), (None, ["nine five"])])
def test_only_for_asterisk_a_gap_in_the_audio_ends_a_question(impatient, subprotocols, texts):
    with VoskClient(impatient, subprotocols=subprotocols) as client:
        client.stream(say("nine five"), size=10**6)
        start = impatient.metric("lag_seconds_count")
        eventually(lambda: impatient.metric("lag_seconds_count") > start + 50)
        assert client.texts(silence(2), size=10**6) == texts


@pytest.mark.parametrize(("subprotocols", "stale"), [(["ws"], []), (None, ["seven three two"])])
def test_for_asterisk_speech_under_way_at_an_answer_is_not_the_next(server, subprotocols, stale):
    overrun = say("seven three two")[1200:]  # with no pause before it
    with VoskClient(server, subprotocols=subprotocols) as client:
        for piece in pieces(spoken("nine five").tobytes(), 3200):
            if client.stream(piece)[0].get("text"):
                break
        replies = client.stream(np.concatenate([overrun, silence(1.6)]))
        assert [reply["text"] for reply in replies if "text" in reply] == stale
        assert any(reply.get("partial", "").strip() for reply in replies) == bool(stale)
        assert client.texts(spoken("four two")) == ["four two"]


def test_for_asterisk_the_remainder_of_a_chunk_is_no_answer(impatient):
    remainder = np.concatenate([key_tones("9#", tone=0.06, pause=0.05, lead=0), silence(0.5)])
    with VoskClient(impatient) as other:
        assert other.texts(remainder) == ["9"]
    with VoskClient(impatient, subprotocols=["ws"]) as client:
        start = impatient.metric("lag_seconds_count")
        eventually(lambda: impatient.metric("lag_seconds_count") > start + 50)
        assert client.texts(np.concatenate([remainder, spoken("four two")]), 10**6) == ["four two"]


def test_asterisk_is_made_to_forget_the_last_words(server):
    """On a time-out, its module gives the last text or partial text that was not empty."""
    with VoskClient(server, subprotocols=["ws"]) as client:
        replies = client.stream(np.concatenate([spoken("nine five"), silence(0.4)]))
    kept = [text for reply in replies if (text := reply.get("partial") or reply.get("text"))]
    assert "nine five" in kept and kept[-1] == " "


def test_a_wav_header_is_not_audio(server, tmp_path):
    wide = soxr.resample(spoken("nine five"), 8000, 16000)
    with VoskClient(server) as client:
        [final] = client.finals(write_wav(tmp_path / "wide.wav", wide, 16000).read_bytes())
    [expected] = library_matches(wide, rate=16000)
    assert (final["text"], final["confidence"]) == (expected.text, expected.confidence)


def test_phrase_list_is_loose_and_compiled_once(server):
    phrases, speech = ["water", "coffee", "zorbly", "[unk]"], spoken("coffee water coffee")
    before = server.metric("compilations_total")
    for _ in range(2):
        with VoskClient(server) as client:
            client.send(config={"phrase_list": phrases})
            assert client.texts(speech) == library_texts(speech, word_loop(phrases, loose=True))
    assert server.metric("compilations_total") == before + 1


@pytest.mark.parametrize(("phrases", "texts"), [(["one", "[unk]"], ["[unk]"]), (["one"], [])])
def test_a_no_match_is_unk_only_for_those_who_list_it(server, phrases, texts):
    with VoskClient(server) as client:
        client.send(config={"phrase_list": phrases})
        assert client.texts(np.concatenate([key_tones("9"), silence(0.5)])) == texts


@pytest.mark.parametrize(
    ("path", "source", "text"),
    [
        ("/menus/drinks", "menus/drinks.jsgf", "orange juice"),
        ("/menus/drinks.jsgf%23drink", "menus/drinks.jsgf", "orange juice"),
        ("/compiled", "compiled.net", "coffee"),
        ("/builtin:grammar/boolean", "builtin:boolean", "yes"),
        ("/builtin:digits?minlength=2;maxlength=2", "builtin:digits?length=2", "nine five"),
    ],
)
def test_the_path_names_the_grammar(server, site, path, source, text):
    [expected] = library_matches(
        spoken(text), source if ":" in source else site / "grammars" / source
    )
    with VoskClient(server, path) as client:
        [final] = client.finals(spoken(text))
    assert (final["text"], final["value"]) == (expected.text, expected.value)


def test_a_new_or_changed_file_is_picked_up(server, site):
    for digit, word in (("1", "one"), ("7", "seven")):
        (site / "grammars" / "fresh.txt").write_text(word)
        with VoskClient(server, "/fresh") as client:
            assert client.finals(key_tones(digit))[0]["value"] == word


def test_asterisks_handshake_gets_its_subprotocol_and_no_extension(server):
    offer = ["Sec-WebSocket-Extensions: permessage-deflate"]
    with VoskClient(server, subprotocols=["ws"], header=offer) as client:
        assert client.socket.getsubprotocol() == "ws"
        assert "sec-websocket-extensions" not in client.socket.getheaders()
        assert not select.select([client.socket.sock], [], [], 0.3)[0]


def test_fragments_with_a_ping_among_them(server, recording):
    first, *middle, last = pieces(recording.samples.tobytes(), 9999)
    with VoskClient(server) as client:
        client.socket.send_frame(ABNF.create_frame(first, ABNF.OPCODE_BINARY, fin=0))
        client.socket.ping("there?")
        for piece in [*middle, last]:
            client.socket.send_frame(ABNF.create_frame(piece, ABNF.OPCODE_CONT, int(piece is last)))
        assert client.socket.recv_frame().data == b"there?"
        assert client.receive()["text"] == " ".join(recording.texts)
        client.socket.send_close()
        assert client.closing()[0] == 1000


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        ("not json", "not a JSON object"),
        pytest.param("[" * 100_000, "not a JSON object", id="deep"),
        ('{"hello": 1}', "unknown message"),
        ('{"config": {"sample_rate": 0}}', "not a usable sample rate"),
        ('{"config": {"sample_rate": NaN}}', "not a usable sample rate"),
        ('{"config": {"sample_rate": []}}', "not a number"),
        ('{"config": {"max_alternatives": -1}}', "at least 0"),
        ('{"config": {"phrase_list": "secret.gram"}}', "not a list of strings"),
        ('{"config": {"phrase_list": [["a"]]}}', "not a list of strings"),
        ('{"config": {"phrase_list": ["..."]}}', "no words"),
        ('{"config": {"phrase_list": ["\\ud800a\\u4e2d"]}}', "phrase list"),
    ],
)
def test_a_bad_message_is_refused_with_a_reason(server, message, complaint):
    with VoskClient(server) as client:
        client.socket.send(message)
        code, reason = client.closing()
    assert code == 1008 and complaint in reason


@pytest.mark.parametrize(
    "name",
    [
        *("missing", "../secret.gram", "%2e%2e/secret.gram", "menus/../../secret.gram", "a%00b"),
        *("link.gram", "link.net", "up/secret.gram", ".hidden.txt", "refers", "imports", "menus"),
        *("{site}/secret.gram", "compiled.net%23/../../secret.net", "builtin:../secret.net"),
    ],
)
def test_no_path_leaves_the_grammar_folder(server, site, name):
    with pytest.raises(websocket.WebSocketBadStatusException) as refusal:
        VoskClient(server, "/" + name.format(site=site))
    assert refusal.value.status_code == 404
    assert str(site / "grammars").encode() not in refusal.value.resp_body


def test_a_final_reply_never_holds_what_freeswitch_misreads():
    words = (offhook.Word('12"', 0, 1, 1.0), offhook.Word("partial", 1, 2, 1.0))
    best = offhook.Alternative('12" partial', 1.0, words, {"size": ""}, "partial", {})
    network = offhook.compile_grammar(["one"], model())
    reply = final_reply([offhook.Result.of_match((best,), "speech")], network, ReplyStyle())
    assert '""' not in reply and '"partial"' not in reply
    assert [word["word"] for word in json.loads(reply)["result"]] == ['12"', "partial"]
    assert json.loads(reply)["value"] == "partial"
