"""Turn IPA, X-SAMPA and ARPAbet's cousins into the ARPAbet of the English models."""

import re
import unicodedata

# A sound that English lacks becomes what an English speaker would say for it.
_IPA_BY_PHONES = {
    "AA": "ɑ ɒ a", "AE": "æ", "AH": "ʌ ə ɐ ɘ ɵ", "AO": "ɔ", "AW": "aʊ au ɑʊ æʊ",
    "AY": "aɪ ai ɑɪ ʌɪ",
    "EH": "ɛ", "ER": "ɝ ɚ ɜ ɜɹ ɜr ɜ˞ ə˞ ø œ", "EY": "eɪ ei ɛɪ", "IH": "ɪ ɨ ᵻ ʏ", "IY": "i",
    "OW": "oʊ əʊ ou o", "OY": "ɔɪ oɪ ɔi oi", "UH": "ʊ ᵿ", "UW": "u y ʉ ɯ",
    "B": "b β", "CH": "tʃ ʧ tɕ", "D": "d", "DH": "ð", "F": "f ɸ", "G": "g ɡ ɣ", "HH": "h ɦ ç",
    "JH": "dʒ ʤ dʑ", "K": "k x χ c q", "L": "l ɫ ɬ", "M": "m ɱ", "N": "n", "NG": "ŋ", "P": "p",
    "R": "ɹ r ɻ ʁ ʀ ˞", "S": "s", "SH": "ʃ ɕ ʂ", "T": "t ɾ", "TH": "θ", "V": "v ʋ", "W": "w ʍ ɥ",
    "Y": "j ʝ", "Z": "z", "ZH": "ʒ ʑ ʐ",
    "AH L": "l̩ ɫ̩", "AH M": "m̩", "AH N": "n̩", "N Y": "ɲ", "L Y": "ʎ", "T S": "ʦ", "D Z": "ʣ",
    "": "ˈ ˌ ' , . ː : ˑ ‿ - ʔ ʰ ʲ ʷ / [ ] ( ) | ‖",
}  # fmt: skip
_IPA = {
    unicodedata.normalize("NFD", symbol): phones
    for phones, symbols in _IPA_BY_PHONES.items()
    for symbol in symbols.split()
} | {"e": "EH", "eː": "EY", "oː": "AO", "ɹ̩": "ER", "r̩": "ER"}
# Before a vowel, the r of "əɹ" begins a syllable. A last "e" is that of "café".
_IN_CONTEXT = ((re.compile("ə[ɹr](?![ˈˌ]?[aeiouæɑɒɔəɛɜɪʊʌ])"), "ɚ"), (re.compile("e$"), "eɪ"))
_SYMBOL = re.compile("|".join(map(re.escape, sorted(_IPA, key=len, reverse=True))) + "|.")
_TIES = dict.fromkeys(map(ord, "\u0361\u035c\u032f"))

_IPA_OF_SAMPA = {
    **dict(zip("AQ{V6O@EI1UY3298}M", "ɑɒæʌɐɔəɛɪɨʊʏɜøœɵʉɯ", strict=True)),
    **dict(zip("BCDGHJLNRSTWXZ45?", "βçðɣɥɲʎŋʁʃθʍχʒɾɫʔ", strict=True)),
    **{"r\\": "ɹ", "`": "˞", "=": "\u0329", "_=": "\u0329", "_h": "", "~": "", "_": ""},
    **{'"': "ˈ", "%": "ˌ", "$": "."},
}
_SAMPA_SYMBOL = re.compile(r"r\\|_[=h]|.")
_ARPABET_COUSINS = {"AX": "AH", "AXR": "ER", "IX": "IH", "H": "HH", "DX": "T", "WH": "W"}


def phones_of(text: str, alphabet: str) -> tuple[str, ...]:
    """Raises ValueError, with the cause and the remedy."""
    alphabet = alphabet.lower()
    if alphabet == "ipa":
        return _from_ipa(text)
    if "sampa" in alphabet:
        return _from_ipa(_SAMPA_SYMBOL.sub(lambda s: _IPA_OF_SAMPA.get(s[0], s[0]), text))
    if re.search("arpa|cmu|sapi|sphinx", alphabet):
        names = [name.rstrip("012") for name in text.upper().split() if name[0].isalpha()]
        return tuple(_ARPABET_COUSINS.get(name, name) for name in names)
    raise ValueError(f"the alphabet {alphabet!r} is unknown; use ipa, x-sampa or x-arpabet")


def _from_ipa(text: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFD", text).translate(_TIES)
    for pattern, replacement in _IN_CONTEXT:
        text = pattern.sub(replacement, text)
    phones: list[str] = []
    for symbol in _SYMBOL.findall(text):
        if symbol in _IPA:
            phones += _IPA[symbol].split()
        elif not (symbol.isspace() or unicodedata.combining(symbol)):
            raise ValueError(f"{symbol!r} is no sound that the English models have; replace it")
    return tuple(phones)
