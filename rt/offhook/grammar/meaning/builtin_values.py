"""The value of a builtin, from the parts that its tags name.

A part that ends in ":" opens a field, such as `month:`; an empty field is a flag. The other parts
spell that field's digits. Numbers add up (`20 3`), `x100` and its like multiply, `,` ends one
number so that the next is written after it, and `double` or `triple` repeats the next.
Saved networks hold parts, so one that exists must keep its meaning.
"""

import re
from collections.abc import Callable, Iterable

_Fields = dict[str, str]
_COPIES = {"double": 2, "triple": 3}
_PART = re.compile(r"\w+:|x?[0-9]{1,9}|,|double|triple")


def is_part(part: object) -> bool:
    return isinstance(part, str) and _PART.fullmatch(part) is not None


def builtin_value(kind: str, parts: Iterable[str]) -> str | bool:
    fields: dict[str, list[str]] = {"digits": []}
    current = fields["digits"]
    for part in parts:
        if part.endswith(":"):
            current = fields.setdefault(part[:-1], [])
        else:
            current.append(part)
    return KINDS[kind]({name: _digits(own) for name, own in fields.items()})


def _digits(parts: list[str]) -> str:
    text, copies = "", 1
    terms: list[int] = []  # of the number in progress
    for part in [*parts, ","]:
        if part in _COPIES:
            copies = _COPIES[part]
        elif part == ",":
            if terms:
                text, copies, terms = text + str(sum(terms)) * copies, 1, []
        elif part[0] == "x":
            scale = int(part[1:])
            smaller = sum(term for term in terms if term < scale)
            terms = [term for term in terms if term >= scale] + [smaller * scale]
        else:
            terms.append(int(part))
    return text


def _number(fields: _Fields) -> str:
    sign = "-" if "minus" in fields else "+" if "plus" in fields else ""
    decimals = "." + fields["decimals"] if "decimals" in fields else ""
    return sign + (fields.get("whole") or "0") + decimals


def _currency(fields: _Fields) -> str:
    unit = next((code for code in ("USD", "EUR", "GBP") if code in fields), "")
    cents = fields.get("decimals", fields.get("cents", "").zfill(2)).ljust(2, "0")
    return f"{unit}{fields.get('whole') or '0'}.{cents}"


def _date(fields: _Fields) -> str:
    month, day = (fields.get(name, "??").zfill(2) for name in ("month", "day"))
    return fields.get("year", "").rjust(4, "?") + month + day


def _time(fields: _Fields) -> str:
    hour, minutes, early = (int(fields.get(name, "")[:9] or 0) for name in ("hour", "minute", "to"))
    if early:
        hour, minutes = hour - 1 or 12, 60 - early
    if "night" in fields:
        letter = "a" if hour == 12 or hour <= 4 else "p"
    else:
        letter = next((letter for letter in "aph" if letter in fields), "?")
    return f"{hour:02}{minutes:02}{letter}"


def _phone(fields: _Fields) -> str:
    return fields["digits"] + ("x" + fields["extension"] if "extension" in fields else "")


KINDS: dict[str, Callable[[_Fields], str | bool]] = {
    "boolean": lambda fields: "yes" in fields,
    "currency": _currency,
    "date": _date,
    "digits": lambda fields: fields["digits"],
    "number": _number,
    "phone": _phone,
    "time": _time,
}
