"""The VoiceXML builtin grammars. They are rules, in two files beside this."""

import dataclasses
import re
from functools import cache
from importlib.resources import files

from offhook.errors import GrammarError
from offhook.grammar.formats.abnf import read_abnf
from offhook.grammar.limits import MAX_DIGITS, MAX_SYMBOLS, Allowance
from offhook.grammar.rules.written import Definition, Document
from offhook.grammar.words import quote

_PARAMETERS = {
    "boolean": ("y", "n"),
    "currency": (),
    "date": (),
    "digits": ("length", "minlength", "maxlength"),
    "number": (),
    "phone": (),
    "time": (),
}
_URI = re.compile(r"builtin:(?:(grammar|speech|voice|dtmf)/)?(\w+)(?:\?(.*))?")
_HEADER = "#ABNF 1.0;\nlanguage en-US;\n"


def builtin_document(uri: str, keys_only: bool) -> Document:
    """The builtin that a URI names, as a document whose root rule is named after its type."""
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
    text = (
        f"root ${kind}; ${kind} = ({' | '.join(f'${form}_{kind}' for form in forms)}) {{={kind}}};"
    )
    if kind == "digits":
        text += _digit_rules(*_lengths(uri, parameters))
    elif kind == "boolean":
        text += _boolean_rule(uri, parameters)
    document = _read(_HEADER + text, uri)
    return dataclasses.replace(document, rules=_library() | document.rules, builtin=True)


@cache
def _library() -> dict[str, Definition]:
    rules: dict[str, Definition] = {}
    for name in ("spoken.gram", "keyed.gram"):
        rules |= _read(files(__package__).joinpath(name).read_text("utf-8"), name).rules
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


def _lengths(uri: str, parameters: dict[str, str]) -> tuple[int, int | None]:
    lengths = {}
    for name, value in parameters.items():
        if not re.fullmatch("[0-9]{1,3}", value) or not 1 <= int(value) <= MAX_DIGITS:
            raise GrammarError(f"{quote(uri)} has a bad {name}; give 1 to {MAX_DIGITS}")
        lengths[name] = int(value)
    least = max(lengths.get("length", 1), lengths.get("minlength", 1))
    most = min((lengths[name] for name in ("length", "maxlength") if name in lengths), default=None)
    if most is not None and most < least:
        raise GrammarError(f"{quote(uri)} has lengths that contradict each other; remove one")
    return least, most


def _digit_rules(least: int, most: int | None) -> str:
    """A rule for what may follow each count of digits, since "double five" counts as two."""
    text = "$spoken_digits = $after_0;"
    for count in range((most or least) + 1):
        options = []
        for size, group in enumerate(("digit", "double", "triple"), 1):
            if most is None or count + size <= most:
                rest = f"after_{count + size if most else min(count + size, least)}"
                options.append(f"${group} ${rest}")
        if count >= least:
            options.append("()")
        text += f"$after_{count} = {' | '.join(options)};"
    return text + f"$keyed_digits = $key<{least}-{most or ''}>;"


def _boolean_rule(uri: str, parameters: dict[str, str]) -> str:
    yes, no = parameters.get("y", "1"), parameters.get("n", "2")
    if yes == no or not all(re.fullmatch("[0-9]{1,8}", keys) for keys in (yes, no)):
        raise GrammarError(f"{quote(uri)} has bad keys; give y and n different digits")
    return f"$keyed_boolean = {yes} {{yes:}} | {no} {{no:}};"
