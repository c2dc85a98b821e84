"""Results as Vosk's clients expect them."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from offhook.grammar import GARBAGE
from offhook.network.network import Network
from offhook.results import Alternative, Result, Word

# FreeSWITCH searches a reply for "" and "partial", so a final one must spell them otherwise.
_MISREAD = re.compile(r'\\.|"partial"')
_RESPELLED = {r"\"": r"\u0022", '"partial"': r'"\u0070artial"'}


class ReplyStyle(NamedTuple):
    words: bool = True
    alternatives: int = 0


def partial_reply(text: str) -> str:
    return json.dumps({"partial": text}, ensure_ascii=False)


def final_reply(results: Sequence[Result], network: Network, style: ReplyStyle) -> str:
    """Merge the utterances that one message ended, since it may have only one reply."""
    heard = [found for result in results if (found := _readings(result, network))]
    earlier = tuple(word for readings in heard[:-1] for word in readings[0].words)
    doubt = min((readings[0].confidence for readings in heard[:-1]), default=1.0)
    choices = [
        _fields(earlier + reading.words, min(doubt, reading.confidence), style)
        for reading in (heard[-1] if heard else ())
    ]
    reply: dict[str, Any]
    if style.alternatives:
        choices = choices or [{"confidence": 0.0, "text": ""}]
        reply = {"alternatives": choices, "text": choices[0]["text"]}  # Jigasi needs the text
    else:
        reply = choices[0] if choices else {"text": ""}
    if len(heard) == 1:
        meaning = {"value": heard[0][0].value, "slots": heard[0][0].slots}
        reply |= {k: v for k, v in meaning.items() if v not in (None, {}) and '""' not in _json(v)}
    return _json(reply)


def has_text(results: Sequence[Result], network: Network) -> bool:
    """Whether the final reply to these has any."""
    return any(_readings(result, network) for result in results)


def _readings(result: Result, network: Network) -> Sequence[Alternative]:
    if result.status == "match":
        return result.alternatives
    if GARBAGE in network.words:  # the client asked to be told of other speech
        unknown = Word(GARBAGE, result.start, result.end, 1 - result.confidence)
        return [Alternative(GARBAGE, unknown.confidence, (unknown,), {}, None, {})]
    return ()


def _fields(words: Sequence[Word], confidence: float, style: ReplyStyle) -> dict[str, Any]:
    fields: dict[str, Any] = {"text": " ".join(word.word for word in words)}
    if style.words:
        fields["result"] = [
            {"conf": word.confidence, "start": word.start, "end": word.end, "word": word.word}
            for word in words
        ]
    return fields | {"confidence": confidence}


def _json(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return _MISREAD.sub(lambda found: _RESPELLED.get(found[0], found[0]), text)
