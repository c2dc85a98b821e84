"""The value of a builtin, from the parts that its tags name.

A part that ends in ":" opens a field, such as `month:`; an empty field is a flag. The other parts
spell that field's characters. Numbers add up (`20 3`), `x100` and its like multiply, and `,` ends
one number so that the next is written after it. A capital is itself, `double` and its like repeat
the next character, and `restart` drops all that came before. `~` is for `_phone`.
Saved networks hold parts, so one that exists must keep its meaning.
"""

import math
import re
from collections.abc import Callable, Iterable

_Fields = dict[str, str]
_COPIES = {"double": 2, "triple": 3, "quadruple": 4}
_PART = re.compile(r"\w+:|x?[0-9]{1,10}|[A-Z,~]|double|triple|quadruple|restart")
_THOUSAND = 1000
_LAST_DAYS = {"02": "29", "04": "30", "06": "30", "09": "30", "11": "30"}
_USUAL_PHONE = re.compile(r"[0-9]{7}|[01]?[0-9]{10}")


class NoValue(Exception):
    """The words mean nothing, although the graph holds them."""


class FailedCheck(Exception):
    """The value cannot be right, so it was probably misheard."""


def is_part(part: object) -> bool:
    return isinstance(part, str) and _PART.fullmatch(part) is not None


def builtin_value(kind: str, parts: Iterable[str]) -> str | bool:
    """Raises NoValue or FailedCheck."""
    fields: dict[str, list[str]] = {"digits": []}
    current = fields["digits"]
    for part in parts:
        if part == "restart":
            fields = {"digits": (current := [])}
        elif part.endswith(":"):
            current = fields.setdefault(part[:-1], [])
        else:
            current.append(part)
    return KINDS[kind]({name: _characters(own) for name, own in fields.items()})


def _characters(parts: list[str]) -> str:
    text, copies, ceiling = "", 1, math.inf
    terms: list[int] = []  # of the number in progress
    for part in [*parts, ","]:
        if part in _COPIES:
            copies = _COPIES[part]
        elif part[0] == "x":
            scale = int(part[1:])
            if scale >= _THOUSAND:
                if scale >= ceiling:
                    raise NoValue
                ceiling = scale
            smaller = sum(term for term in terms if term < scale)
            terms = [term for term in terms if term >= scale] + [smaller * scale]
        elif part.isdigit():
            terms.append(int(part))
        else:
            if terms:
                text, copies = text + str(sum(terms)) * copies, 1
                terms, ceiling = [], math.inf
            if part != ",":
                text, copies = text + part * copies, 1
    return text


def _card(fields: _Fields) -> str:
    """Luhn's check."""
    digits = [int(digit) for digit in reversed(fields["digits"]) if digit.isdigit()]
    if (sum(digits[::2]) + sum(sum(divmod(2 * digit, 10)) for digit in digits[1::2])) % 10:
        raise FailedCheck
    return fields["digits"]


def _decoy(fields: _Fields) -> str:
    raise NoValue


def _whole_and_decimals(fields: _Fields) -> tuple[str, str]:
    whole, decimals = fields.get("whole") or "0", fields.get("decimals", "")
    if zeros := _count(fields, "zeros") % 100:
        whole = (whole + decimals[:zeros].ljust(zeros, "0")).lstrip("0") or "0"
    return whole, decimals[zeros:]


def _number(fields: _Fields) -> str:
    sign = "-" if "minus" in fields else "+" if "plus" in fields else ""
    whole, decimals = _whole_and_decimals(fields)
    return sign + whole + ("." + decimals if decimals else "")


def _currency(fields: _Fields) -> str:
    unit = next((code for code in ("USD", "EUR", "GBP", "INR") if code in fields), "")
    whole, decimals = _whole_and_decimals(fields)
    return f"{unit}{whole}.{(decimals or fields.get('cents', '').zfill(2)).ljust(2, '0')}"


def _date(fields: _Fields) -> str:
    month, day = (fields.get(name, "??").zfill(2) for name in ("month", "day"))
    if day != "??" and day > _LAST_DAYS.get(month, "31"):
        raise NoValue
    return fields.get("year", "").rjust(4, "?") + month + day


def _count(fields: _Fields, name: str) -> int:
    digits = fields.get(name, "")[:9]
    return int(digits) if digits.isdigit() else 0


def _time(fields: _Fields) -> str:
    hour, minutes, early = (_count(fields, name) for name in ("hour", "minute", "to"))
    if early:
        hour, minutes = hour - 1 or 12, 60 - early
    if "night" in fields:
        letter = "a" if hour == 12 or hour <= 4 else "p"
    elif "evening" in fields:
        letter = "a" if hour == 12 else "p"
    elif "noon" in fields or "midnight" in fields:
        letter = "p" if ("noon" in fields) != bool(early) else "a"
    else:
        letter = next((letter for letter in "aph" if letter in fields), "?")
    return f"{hour:02}{minutes:02}{letter}"


def _phone(fields: _Fields) -> str:
    """`200~12` was "two hundred twelve". It is 212 only if that alone gives a usual length."""
    apart, joined = fields["digits"].replace("~", ""), fields["digits"].replace("00~", "")
    is_joined = _USUAL_PHONE.fullmatch(joined) and not _USUAL_PHONE.fullmatch(apart)
    extension = "x" + fields["extension"].replace("00~", "") if "extension" in fields else ""
    return "+" * ("plus" in fields) + (joined if is_joined else apart) + extension


KINDS: dict[str, Callable[[_Fields], str | bool]] = {
    "alphanumeric": lambda fields: fields["digits"],
    "boolean": lambda fields: "yes" in fields,
    "creditcard": _card,
    "currency": _currency,
    "date": _date,
    "decoy": _decoy,
    "digits": lambda fields: fields["digits"],
    "number": _number,
    "phone": _phone,
    "time": _time,
    "zipcode": lambda fields: fields["digits"],
}
CHECKED_KINDS = frozenset({"creditcard"})
