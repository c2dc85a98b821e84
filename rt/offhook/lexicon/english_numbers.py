"""The ways in which English speakers read numerals aloud, as lists of phrases."""

_SMALL = (
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven",
    "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
)  # fmt: skip
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SCALES = {"trillion": 10**12, "billion": 10**9, "million": 10**6, "thousand": 1000, "hundred": 100}
_LONGEST_CARDINAL = 15
_LONGEST_UNGROUPED = 6  # more digits than this with no commas are a code, unless they are round
_IRREGULAR_ORDINALS = {
    "one": "first",
    "two": "second",
    "three": "third",
    "five": "fifth",
    "eight": "eighth",
    "nine": "ninth",
    "twelve": "twelfth",
}
_CURRENCIES = {
    "$": (("dollar", "dollars"), ("cent", "cents")),
    "£": (("pound", "pounds"), ("penny", "pence")),
    "€": (("euro", "euros"), ("cent", "cents")),
}


def number(text: str) -> list[str]:
    """Read "21", "007", "1,500" or "3.14"."""
    whole, _, fraction = text.partition(".")
    if fraction:
        heads = cardinals(whole) if whole.strip("0") else ["", "zero", "oh"]
        tails = digit_by_digit(fraction) + (_in_pairs(fraction) if len(fraction) == 2 else [])
        return [f"{head} point {tail}" for head in heads for tail in tails]
    if "," in whole:
        return cardinals(whole)
    if whole.startswith("0"):
        return digit_by_digit(whole) + _in_pairs(whole)
    if len(whole) > _LONGEST_UNGROUPED and not whole.endswith("00000"):
        return digit_by_digit(whole)
    return list(dict.fromkeys(cardinals(whole) + _in_pairs(whole) + digit_by_digit(whole)))


def cardinals(text: str) -> list[str]:
    """Read a whole number as a quantity."""
    digits = text.replace(",", "")
    if len(digits) > _LONGEST_CARDINAL:
        return digit_by_digit(digits)
    value = int(digits)
    readings = [_cardinal(value, ""), _cardinal(value, "and ")]
    if value >= 100 and readings[1].startswith("one "):
        readings.append("a" + readings[1].removeprefix("one"))
    if 1000 < value < 10000 and value % 1000 >= 100:
        hundreds, rest = divmod(value, 100)
        readings.append(f"{_cardinal(hundreds)} hundred" + (f" {_cardinal(rest)}" if rest else ""))
    return list(dict.fromkeys(readings))


def digit_by_digit(digits: str) -> list[str]:
    plain = " ".join(_SMALL[int(digit)] for digit in digits)
    return list(dict.fromkeys([plain, plain.replace("zero", "oh")]))


def ordinal(digits: str) -> list[str]:
    """Read the digits of "3rd" or "101st"."""
    readings = []
    for reading in cardinals(digits) + _in_pairs(digits):
        head, _, last = reading.rpartition(" ")
        regular = last[:-1] + "ieth" if last.endswith("y") else last + "th"
        readings.append(f"{head} {_IRREGULAR_ORDINALS.get(last, regular)}")
    return readings


def money(sign: str, amount: str) -> list[str]:
    """Read an amount such as "5" or "4.99" of the currency with this sign."""
    major, minor = _CURRENCIES[sign]
    whole, _, cents = amount.partition(".")
    if len(cents) not in (0, 2):
        return [f"{reading} {major[1]}" for reading in number(amount)]
    wholes = _counted(whole or "0", major)
    if not cents.strip("0"):
        return wholes
    (change,) = _counted(cents, minor)
    if not whole.strip("0"):
        return [change]
    return [
        *(f"{reading} {link}{change}" for reading in wholes for link in ("and ", "")),
        f"{cardinals(whole)[0]} {_pair(cents)}",
        f"{wholes[0]} {_cardinal(int(cents))}",
    ]


def clock_time(hours: str, minutes: str) -> list[str]:
    hour = _cardinal(int(hours))
    if minutes != "00":
        return [f"{hour} {_pair(minutes)}"]
    return [f"{hour} o'clock", hour] if 1 <= int(hours) <= 12 else [f"{hour} hundred"]


def _cardinal(value: int, link: str = "") -> str:
    for name, size in _SCALES.items():
        if value >= size:
            count, rest = divmod(value, size)
            head = f"{_cardinal(count, link)} {name}"
            return f"{head} {link if rest < 100 else ''}{_cardinal(rest, link)}" if rest else head
    if value < 20:
        return _SMALL[value]
    tens, units = divmod(value, 10)
    return _TENS[tens - 2] + (f" {_SMALL[units]}" if units else "")


def _counted(digits: str, names: tuple[str, str]) -> list[str]:
    return [f"{reading} {names[reading != 'one']}" for reading in cardinals(digits)]


def _in_pairs(digits: str) -> list[str]:
    """Read years and room numbers: "twenty twenty six", "one oh one", "oh eight hundred"."""
    if not digits.isdigit() or not 2 <= len(digits) <= 4 or digits.startswith("00"):
        return []
    head, tail = digits[:-2], digits[-2:]
    if not head:
        return [_pair(tail)]
    if tail == "00" and head.endswith("0"):
        return []
    return [f"{_pair(head)} {'hundred' if tail == '00' else _pair(tail)}"]


def _pair(digits: str) -> str:
    if digits == "0":
        return "oh"
    return ("oh " if digits.startswith("0") else "") + _cardinal(int(digits))
