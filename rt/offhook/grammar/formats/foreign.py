"""Formats that Offhook does not read. Taken for a list, each would accept nonsense in silence."""

import re
from pathlib import Path
from typing import NamedTuple

from offhook.errors import GrammarError

_REWRITE = "rewrite its rules in JSGF or SRGS"
_LIST = "write one phrase on each line, or a grammar in JSGF or SRGS"
_VOWEL = r"(?:A[AEHOWY]|E[HRY]|I[HY]|O[WY]|U[HW])[012]?"
_CONSONANT = r"(?:[CDHJSTZ]H|NG|[BDFGKLMNPRSTVWYZ])"


class _Foreign(NamedTuple):
    name: str
    remedy: str
    sign: str  # a pattern, in which ^ and $ match at each line
    suffixes: tuple[str, ...] = ()
    share: float = 0.0  # of the lines, that must show the sign


_GSL = _Foreign(
    "a Nuance GSL grammar",
    "rewrite it in JSGF or SRGS: GSL's [a b] is (a | b), its (a b) is a b, and its ?a is [a]",
    "|".join(
        [
            r"^;\s*GSL",
            r"^\.?[A-Z][\w-]*(?::\w+)?\s*[\[(] *$",  # a rule that goes on below
            r"^\.[A-Z][\w-]*\s*[\[(?]",  # a top-level rule
            r"\A(?:[A-Z][\w-]*\s*)?\[\s*[(\n]",  # alternatives that are sequences
            r"\{\s*(?:<\w+ [^<>]+>|return *\()",  # a command
            r"[\[( ]\?[a-zA-Z(\[]|\bdtmf-\d",
        ]
    ),
    (".gsl",),
)
_GSL_RULE = re.compile(r"([A-Z]\w*)(?::\w+)?\s*([\[(][^|]*[\])])\s*")
_FORMATS = (
    _GSL,
    _Foreign(
        "a Julius grammar",
        "rewrite it in JSGF, with a rule for each word class of its .voca file",
        r"^\w+\s*:.*\bNS_[BE]\b|^%\s*[A-Z_]+ *\n\S+\s+\w|\A(?:#.*\n|\s)*S\s*:(?: +[A-Z_0-9]+)+ *$",
        (".voca", ".dfa"),
    ),
    _Foreign("a VoCon BNF+ grammar", _REWRITE, r"\A\s*#BNF\+|^!(?:grammar|start) "),
    _Foreign("a BNF grammar", _REWRITE, r"^\s*<?[\w-]+>?\s*::="),
    _Foreign("an HTK grammar", _REWRITE, r"\bSENT-START\b"),
    _Foreign("an HTK lattice", _REWRITE, r"^N=\d+\s+L=\d+"),
    _Foreign(
        "an OpenFst graph",
        "rewrite it as a Sphinx FSG, or in JSGF",
        r"\A0\s+\d+ *[ \t][^\s\d](?s:.*)^\d+(?:[ \t]+[\d.]+)? *$",
    ),
    _Foreign(
        "a pronouncing dictionary",
        "give it as the lexicon, beside a grammar",
        rf"^\S+[ \t]+(?=\S+ \S)(?:{_CONSONANT} )*{_VOWEL}(?: (?:{_VOWEL}|{_CONSONANT}))* *$",
        share=0.5,
    ),
    _Foreign("Rasa's training data", _LIST, r"^## ?intent: ?\S"),
    _Foreign(
        "a list of hot words with scores",
        "remove the scores, or make them weights in JSGF",
        r"[^\d\s] ?: ?\d+\.\d+ *$",
        share=0.5,
    ),
    _Foreign("RTF", "save it as plain text", r"\A\{\\rtf"),
    _Foreign("JSON", _LIST, r'\A\s*(?:\{\s*"|\[\s*[{"])', (".json",)),
    _Foreign("YAML", _LIST, r"^[\w-]+: *\n\s*(?:- |[ ]+[\w-]+:)", (".yaml", ".yml")),
    _Foreign("Markdown", _LIST, r"^```|\]\(https?:|^\|? *:?--+:? *\|"),
    _Foreign("a program", _LIST, r"\A#!\s*/|^#include\s*[<\"]|^(?:def|function) \w+\(|^exten *=>"),
)
_CODE = _Foreign(
    "markup or code",
    _LIST,
    r"^.*?(?:\w\((?!e?s\))|=|[;{}] *$|\\[A-Za-z]{2}|\$[A-Za-z_]|::|->|\*\*|^[a-z_]+: \S)",
    share=0.3,
)


def refuse_foreign(text: str, name: str) -> None:
    """Raise GrammarError if the text, or the file's name, is that of another format."""
    suffix = Path(name.lower().removesuffix(".gz")).suffix
    for form in _FORMATS:
        if suffix in form.suffixes or _shows(form, text):
            raise _refusal(form, name)
    if _has_one_line_gsl_rules(text, suffix):
        raise gsl_refusal(name)


def _has_one_line_gsl_rules(text: str, suffix: str) -> bool:
    """`Size [small large]` is also a phrase with optional words, so it takes more to tell."""
    rules = [_GSL_RULE.fullmatch(line) for line in text.split("\n") if line.strip()]
    if not rules or not all(rules):
        return False
    names = {rule[1] for rule in rules if rule}
    words = [word for rule in rules if rule for word in re.findall(r"\w+", rule[2])]
    return not names.isdisjoint(words) or (suffix != ".txt" and len(words) > 2 * len(rules))


def refuse_code(text: str, name: str) -> None:
    if _shows(_CODE, text):
        raise _refusal(_CODE, name)


def gsl_refusal(name: str) -> GrammarError:
    return _refusal(_GSL, name)


def _shows(form: _Foreign, text: str) -> bool:
    lines = [line[:300] for line in text[:20_000].split("\n") if line.strip()]
    if not form.share:
        return re.search(form.sign, "\n".join(lines), re.MULTILINE) is not None
    lines = [line for line in lines if not line.lstrip().startswith("#") and "builtin:" not in line]
    return sum(bool(re.search(form.sign, line)) for line in lines) > form.share * len(lines)


def _refusal(form: _Foreign, name: str) -> GrammarError:
    return GrammarError(f"{name}: this is {form.name}, which Offhook does not read; {form.remedy}")
