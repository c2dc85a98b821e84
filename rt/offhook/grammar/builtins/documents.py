"""The builtin grammars: VoiceXML's and a few more. They are rules, in the folder beside this."""

import dataclasses
import re
from functools import cache
from importlib.resources import files

from offhook.errors import GrammarError
from offhook.grammar.builtins.counting import Lengths, counted_rules
from offhook.grammar.formats.abnf import read_abnf
from offhook.grammar.limits import MAX_DIGITS, MAX_SYMBOLS, Allowance
from offhook.grammar.rules.written import Definition, Document
from offhook.grammar.words import quote

DECOYS = "decoys"  # a spoken builtin's rule for what it listens for only in order to refuse it

_LENGTHS = ("length", "minlength", "maxlength")
_PARAMETERS = {
    "alphanumeric": _LENGTHS,
    "boolean": ("y", "n"),
    "creditcard": _LENGTHS,
    "currency": (),
    "date": (),
    "digits": _LENGTHS,
    "number": (),
    "phone": (),
    "time": (),
    "zipcode": ("length",),
}
_USUAL_LENGTHS = {
    "alphanumeric": Lengths(1, None),
    "creditcard": Lengths(13, 19),
    "digits": Lengths(1, None),
    "zipcode": Lengths(5, 9, range(6, 9)),
}
_MONTH_FIRST = re.compile(r"(?i)en(?:[-_](?:US|CA|PH)(?:[-_]\w+)*)?")
_URI = re.compile(r"builtin:(?:(grammar|speech|voice|dtmf)/)?(\w+)(?:\?(.*))?")
DICTATION = re.compile(
    r"(?i)(?:builtin:(?:\w+/)?|grammar:)(?:dictation|search|text|transcribe|transcription)\b"
)
_HEADER = "#ABNF 1.0;\nlanguage en-US;\n"


def builtin_document(uri: str, keys_only: bool, whole: bool) -> Document:
    """The builtin that a URI names, as a document whose root rule is named after its type.

    As a `whole` answer it takes lead-ins, tails and restarts. As part of a sentence it does not.
    """
    if DICTATION.match(uri):
        raise GrammarError(
            f"{quote(uri)} is dictation, and Offhook hears only a grammar's words; list the "
            "phrases, use an ARPA model, or put GARBAGE here to skip what is said"
        )
    found = _URI.fullmatch(uri)
    if not found or found[2] not in _PARAMETERS:
        raise GrammarError(f"{quote(uri)} is not a builtin; choose from {', '.join(_PARAMETERS)}")
    mode, kind = found[1], found[2]
    if keys_only and mode in ("speech", "voice"):
        raise GrammarError(f"{quote(uri)} takes no keys; use builtin:dtmf/{kind}")
    parameters = _parameters(uri, found[3] or "", (*_PARAMETERS[kind], "language"))
    language = parameters.pop("language", "en")
    forms = ["keyed"] if keys_only or mode == "dtmf" else ["spoken"]
    if not keys_only and mode in (None, "grammar"):
        forms.append("keyed")
    if "spoken" in forms and not re.fullmatch(r"(?i)en(?:[-_]\w+)*", language):
        cause = f"{quote(uri)} asks for {quote(language)}, and the builtins are in English"
        raise GrammarError(f"{cause}; write a grammar in that language")
    rules = _library()
    starts = [f"{form}_{kind}" for form in forms]
    if kind in _USUAL_LENGTHS:
        rules = rules | counted_rules(rules, starts, _lengths(uri, kind, parameters))
    text = ""
    if "spoken" in forms:
        text += _answer_rules(kind, whole) + _decoy_rule(kind)
        starts[0] = "answer"
    if kind == "boolean":
        text += _boolean_rule(uri, parameters)
    elif kind == "date":
        text += f"$numeric_date = ${'month' if _MONTH_FIRST.fullmatch(language) else 'day'}_first;"
    root = f"root ${kind}; ${kind} = (${' | $'.join(starts)}) {{={kind}}};"
    document = _read(_HEADER + root + text, uri)
    return dataclasses.replace(document, rules=rules | document.rules, builtin=True)


def _answer_rules(kind: str, whole: bool) -> str:
    """The rules that count lead to `$done` and `$again` by themselves."""
    if not whole:
        return f"$answer = $spoken_{kind}; $done = $NULL; $again = $VOID; $if_whole = $VOID;"
    if kind == "boolean":
        return "$answer = $whole_boolean;"
    after = f"[$after_{kind}]" if f"after_{kind}" in _library() else ""
    said = f"$spoken_{kind}"
    if kind not in _USUAL_LENGTHS:
        said = f"({said} $done | $abandoned_{kind} $again)"
    return (
        f"$answer = $opening [$risky $lead_{kind}] {said};"
        "$if_whole = $NULL;"
        f"$done = {after} [$tail]; $again = $correction {{restart}} $answer;"
    )


def _decoy_rule(kind: str) -> str:
    own = f"unsure_{kind}"
    return f"${DECOYS} = ${own if own in _library() else 'unsure_answer'} {{=decoy}};"


@cache
def _library() -> dict[str, Definition]:
    rules: dict[str, Definition] = {}
    for file in files(__package__).joinpath("rules").iterdir():
        if file.name.endswith(".gram"):
            rules |= _read(file.read_text("utf-8"), file.name).rules
    return rules


def _read(text: str, name: str) -> Document:
    return read_abnf(text, name, Allowance(MAX_SYMBOLS, f"{name}: too large; shorten it"))


def _parameters(uri: str, query: str, known: tuple[str, ...]) -> dict[str, str]:
    parameters = {}
    for pair in filter(None, re.split("[;&]", query)):
        name, _, value = pair.strip().partition("=")
        if name not in known or name in parameters:
            remedy = f"give each of {', '.join(known)} at most once"
            raise GrammarError(f"{quote(uri)} has the unexpected parameter {quote(name)}; {remedy}")
        parameters[name] = value
    return parameters


def _lengths(uri: str, kind: str, parameters: dict[str, str]) -> Lengths:
    usual, lengths = _USUAL_LENGTHS[kind], {}
    for name, value in parameters.items():
        if not re.fullmatch("[0-9]{1,3}", value) or not 1 <= int(value) <= MAX_DIGITS:
            raise GrammarError(f"{quote(uri)} has a bad {name}; give 1 to {MAX_DIGITS}")
        lengths[name] = int(value)
    least = max(lengths.get("length", 1), lengths.get("minlength", 1))
    most = min((lengths[name] for name in ("length", "maxlength") if name in lengths), default=None)
    if most is not None and most < least:
        raise GrammarError(f"{quote(uri)} has lengths that contradict each other; remove one")
    if kind == "zipcode":
        if lengths and least not in (usual.least, usual.most):
            raise GrammarError(f"{quote(uri)} has a bad length; give {usual.least} or {usual.most}")
        return Lengths(least, most) if lengths else usual
    if not {"length", "minlength"} & set(lengths):
        least = min(usual.least, most or usual.least)
    return Lengths(least, most or (usual.most and max(usual.most, least)))


def _boolean_rule(uri: str, parameters: dict[str, str]) -> str:
    yes, no = parameters.get("y", "1"), parameters.get("n", "2")
    if yes == no or not all(re.fullmatch("[0-9]{1,8}", keys) for keys in (yes, no)):
        raise GrammarError(f"{quote(uri)} has bad keys; give y and n different digits")
    return f"$keyed_boolean = {yes} {{yes:}} | {no} {{no:}};"
