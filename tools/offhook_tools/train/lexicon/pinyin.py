"""Mandarin's toneless syllables, in phone-like units or in Initials and Finals."""

from collections.abc import Iterator

from offhook.lexicon.dictionary import Pronunciation

# Each Final as it is spelled after an Initial: its spelling alone, and its phones.
_FINALS = {
    "a": ("a", "a"),
    "ai": ("ai", "a i"),
    "an": ("an", "a nn"),
    "ang": ("ang", "a ng"),
    "ao": ("ao", "a u"),
    "e": ("e", "e"),
    "ei": ("ei", "eh i"),
    "en": ("en", "e nn"),
    "eng": ("eng", "e ng"),
    "ou": ("ou", "o u"),
    "ong": ("", "u ng"),
    "i": ("yi", "i"),
    "ia": ("ya", "i a"),
    "ian": ("yan", "i eh nn"),
    "iang": ("yang", "i a ng"),
    "iao": ("yao", "i a u"),
    "ie": ("ye", "i eh"),
    "in": ("yin", "i nn"),
    "ing": ("ying", "i ng"),
    "iong": ("yong", "i u ng"),
    "iu": ("you", "i o u"),
    "u": ("wu", "u"),
    "ua": ("wa", "u a"),
    "uai": ("wai", "u a i"),
    "uan": ("wan", "u a nn"),
    "uang": ("wang", "u a ng"),
    "ui": ("wei", "u eh i"),
    "un": ("wen", "u e nn"),
    "uo": ("wo", "u o"),
    "v": ("yu", "v"),
    "van": ("yuan", "v eh nn"),
    "ve": ("yue", "v eh"),
    "vn": ("yun", "v nn"),
}
# These borrow the Finals of commoner syllables.
_LONE = {"er": "er", "o": "o u", "yo": "i o u", "weng": "u e nn", "n": "e nn", "ng": "e ng"}
_LABIALS, _PALATALS = ("b", "p", "m", "f"), ("j", "q", "x")
_HARD = ("g", "k", "h", "f")  # none is followed by a front vowel
_APICAL_VOWELS = {"z": "iz", "c": "iz", "s": "iz", "zh": "ir", "ch": "ir", "sh": "ir", "r": "ir"}
_INITIALS = (*_LABIALS, "d", "t", "n", "l", "g", "k", "h", *_PALATALS, *_APICAL_VOWELS)


def _syllables() -> Iterator[tuple[str, str, str]]:
    """Yield a spelling, its Initial and its Final's phones. Some are possible but not in use."""
    yield from ((spelling, "", phones) for spelling, phones in _LONE.items())
    yield from ((alone, "", phones) for alone, phones in _FINALS.values() if alone)
    yield from ((f"{initial}i", initial, vowel) for initial, vowel in _APICAL_VOWELS.items())
    yield from ((f"{initial}o", initial, "u o") for initial in (*_LABIALS, "l"))
    yield from ((f"{initial}ue", initial, "v eh") for initial in ("n", "l"))
    for initial in _INITIALS:
        for final, (_, phones) in _FINALS.items():
            is_front = final[0] in "iv"
            if initial in _PALATALS:
                if is_front:
                    yield initial + final.replace("v", "u"), initial, phones
            elif not is_front or (initial not in _HARD and initial not in _APICAL_VOWELS):
                yield initial + final, initial, phones


def pinyin_entries(whole_finals: bool) -> dict[str, list[Pronunciation]]:
    """A whole Final is one unit, named by its phones with full stops between them."""
    return {
        spelling: [tuple(f"{initial} {final.replace(' ', '.') if whole_finals else final}".split())]
        for spelling, initial, final in _syllables()
    }
