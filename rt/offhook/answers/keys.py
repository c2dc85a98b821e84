"""Keys pressed in answer to one question."""

from collections.abc import Sequence

from offhook.answers.conduct import CHECKED, CONTINUES, FAILS, MEANS, keys_reason
from offhook.answers.readings import REASONS, Accept, alternative_of
from offhook.grammar import Grammar
from offhook.grammar.kinds.grammar import KeyMatch
from offhook.results import Alternative, Result, Word


def _flags(grammar: Grammar, match: KeyMatch) -> int:
    whole = MEANS * (match.meaning is not None) + FAILS * bool(match.error)
    return whole + CONTINUES * match.can_continue + CHECKED * grammar.checks_values


def match_keys(grammar: Grammar, pressed: Sequence[Word], more: str = "") -> int:
    return _flags(grammar, grammar.match_keys("".join([key.word for key in pressed]) + more))


def keyed_result(
    grammar: Grammar, pressed: Sequence[Word], time: float, accept: Accept | None = None
) -> Result:
    if not pressed:
        return Result("no-match", time, time, mode="keys", reason=REASONS[keys_reason(0, 0, True)])
    words, match = tuple(pressed), grammar.match_keys("".join([key.word for key in pressed]))
    best = alternative_of(words, 1.0, match.meaning)
    is_accepted = bool(match.meaning and (accept is None or accept(best.value)))
    if not (reason := REASONS[keys_reason(len(words), _flags(grammar, match), is_accepted)]):
        return Result.of_match((best,), "keys")
    return Result(
        "no-match",
        words[0].start,
        words[-1].end,
        alternatives=(Alternative(best.text, 0.0, words, {}, best.value, {}),),
        mode="keys",
        error=match.error,
        reason=reason,
    )
