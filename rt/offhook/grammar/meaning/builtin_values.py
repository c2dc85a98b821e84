"""The value of a builtin, from the parts that its tags name.

A part that ends in ":" opens a field, such as `month:`; an empty field is a flag. The other parts
spell that field's characters. Numbers add up (`20 3`), `x100` and its like multiply, and `,` ends
one number so that the next is written after it. A capital is itself, `double` and its like repeat
the next character, and `restart` drops all that came before. `~` is for `_phone`.
Saved networks hold parts, so one that exists must keep its meaning.
"""

import re

from offhook.kernels.portable import portable

KINDS = frozenset(
    {"alphanumeric", "boolean", "creditcard", "currency", "date", "decoy", "digits"}
    | {"number", "phone", "time", "zipcode"}
)
CHECKED_KINDS = frozenset({"creditcard"})
USUAL_WORDS = {"phone": 10}  # where any length is allowed, a caller who has said fewer has paused
NO_VALUE, FAILED, TRUE, FALSE = "<none>", "<failed>", "true", "false"  # as `value_text` gives them

_Fields = list[tuple[str, str]]  # each name once, with its characters
_PART = re.compile(r"\w+:|x?[0-9]{1,10}|[A-Z,~]|double|triple|quadruple|restart")
_THOUSAND, _NO_CEILING = 1000, 1 << 62


class NoValue(Exception):
    """The words mean nothing, although the graph holds them."""


class FailedCheck(Exception):
    """The value cannot be right, so it was probably misheard."""


def is_part(part: object) -> bool:
    return isinstance(part, str) and _PART.fullmatch(part) is not None


def builtin_value(kind: str, parts: list[str]) -> str | bool:
    """Raises NoValue or FailedCheck."""
    text = value_text(kind, parts)
    if text in (NO_VALUE, FAILED):
        raise NoValue if text == NO_VALUE else FailedCheck
    return text == TRUE if kind == "boolean" else text


@portable
def value_text(kind: str, parts: list[str]) -> str:
    fields = _fields(parts)
    if kind == "decoy" or NO_VALUE in [text for _, text in fields]:
        return NO_VALUE
    if kind == "boolean":
        return TRUE if _has(fields, "yes") else FALSE
    if kind == "number":
        return _number(fields)
    if kind == "currency":
        return _currency(fields)
    if kind == "date":
        return _date(fields)
    if kind == "time":
        return _time(fields)
    if kind == "phone":
        return _phone(fields)
    digits = _field(fields, "digits", "")
    return FAILED if kind == "creditcard" and not _passes_luhn(digits) else digits


@portable
def _fields(parts: list[str]) -> _Fields:
    names, owners, name = ["digits"], [("", "")][:0], "digits"
    for part in parts:
        if part == "restart":
            names, owners, name = ["digits"], owners[:0], "digits"
        elif part[-1] == ":":
            name = part[:-1]
            if name not in names:
                names.append(name)
        else:
            owners.append((name, part))
    return [(own, _characters([part for owner, part in owners if owner == own])) for own in names]


@portable
def _has(fields: _Fields, name: str) -> bool:
    return _field(fields, name, NO_VALUE) != NO_VALUE


@portable
def _field(fields: _Fields, name: str, default: str) -> str:
    for own, text in fields:
        if own == name:
            return text
    return default


@portable
def _integer(text: str) -> int:
    """Return -1 unless it is all digits."""
    number = 0 if text else -1
    for character in text:
        digit = ord(character) - ord("0")
        if not 0 <= digit <= 9:
            return -1
        number = min(10 * number + digit, _NO_CEILING // 10)
    return number


@portable
def _characters(parts: list[str]) -> str:
    text, copies, ceiling = "", 1, _NO_CEILING
    terms = [0][:0]  # of the number in progress
    for place in range(len(parts) + 1):
        part = parts[place] if place < len(parts) else ","
        if part in ("double", "triple", "quadruple"):
            copies = 2 if part == "double" else 3 if part == "triple" else 4
        elif part[0] == "x":
            scale = _integer(part[1:])
            if scale >= _THOUSAND:
                if scale >= ceiling:
                    return NO_VALUE
                ceiling = scale
            smaller = sum([term for term in terms if term < scale])
            terms = [term for term in terms if term >= scale] + [smaller * scale]
        elif _integer(part) >= 0:
            terms.append(_integer(part))
        else:
            if terms:
                text, copies = text + str(sum(terms)) * copies, 1
                terms, ceiling = terms[:0], _NO_CEILING
            if part != ",":
                text, copies = text + part * copies, 1
    return text


@portable
def _passes_luhn(text: str) -> bool:
    total, is_doubled = 0, False
    for place in range(len(text) - 1, -1, -1):
        digit = _integer(text[place])
        if digit >= 0:
            total += 2 * digit // 10 + 2 * digit % 10 if is_doubled else digit
            is_doubled = not is_doubled
    return total % 10 == 0


@portable
def _count(fields: _Fields, name: str) -> int:
    return max(0, _integer(_field(fields, name, "")[:9]))


@portable
def _before(text: str, filler: str, width: int) -> str:
    return filler * max(0, width - len(text)) + text


@portable
def _after(text: str, width: int) -> str:
    return text + "0" * max(0, width - len(text))


@portable
def _whole_and_decimals(fields: _Fields) -> tuple[str, str]:
    whole, decimals = _before(_field(fields, "whole", ""), "0", 1), _field(fields, "decimals", "")
    zeros = _count(fields, "zeros") % 100
    if zeros:
        whole += _after(decimals[:zeros], zeros)
        while len(whole) > 1 and whole[0] == "0":
            whole = whole[1:]
    return whole, decimals[zeros:]


@portable
def _number(fields: _Fields) -> str:
    sign = "-" if _has(fields, "minus") else "+" if _has(fields, "plus") else ""
    whole, decimals = _whole_and_decimals(fields)
    return sign + whole + ("." + decimals if decimals else "")


@portable
def _currency(fields: _Fields) -> str:
    unit = ""
    for code in ["INR", "GBP", "EUR", "USD"]:
        unit = code if _has(fields, code) else unit
    whole, decimals = _whole_and_decimals(fields)
    cents = decimals if decimals else _before(_field(fields, "cents", ""), "0", 2)
    return unit + whole + "." + _after(cents, 2)


@portable
def _date(fields: _Fields) -> str:
    month = _before(_field(fields, "month", "??"), "0", 2)
    day = _before(_field(fields, "day", "??"), "0", 2)
    last = 29 if month == "02" else 30 if month in ("04", "06", "09", "11") else 31
    if _integer(day) > last:
        return NO_VALUE
    return _before(_field(fields, "year", ""), "?", 4) + month + day


@portable
def _time(fields: _Fields) -> str:
    hour, minutes, early = _count(fields, "hour"), _count(fields, "minute"), _count(fields, "to")
    if early:
        hour, minutes = hour - 1 or 12, 60 - early
    letter = "?"
    if _has(fields, "night"):
        letter = "a" if hour == 12 or hour <= 4 else "p"
    elif _has(fields, "evening"):
        letter = "a" if hour == 12 else "p"
    elif _has(fields, "noon") or _has(fields, "midnight"):
        letter = "p" if _has(fields, "noon") != bool(early) else "a"
    else:
        for given in "hpa":
            letter = given if _has(fields, given) else letter
    return _before(str(hour), "0", 2) + _before(str(minutes), "0", 2) + letter


@portable
def _without(text: str, mark: str) -> str:
    kept, place = "", 0
    while place < len(text):
        if text[place : place + len(mark)] == mark:
            place += len(mark)
        else:
            kept, place = kept + text[place], place + 1
    return kept


@portable
def _is_usual_phone(digits: str) -> bool:
    has_prefix = len(digits) == 11 and _integer(digits[0]) <= 1
    return _integer(digits) >= 0 and (len(digits) in (7, 10) or has_prefix)


@portable
def _phone(fields: _Fields) -> str:
    """`200~12` was "two hundred twelve". It is 212 only if that alone gives a usual length."""
    digits = _field(fields, "digits", "")
    apart, joined = _without(digits, "~"), _without(digits, "00~")
    number = joined if _is_usual_phone(joined) and not _is_usual_phone(apart) else apart
    if _has(fields, "extension"):
        number += "x" + _without(_field(fields, "extension", ""), "00~")
    return "+" + number if _has(fields, "plus") else number
