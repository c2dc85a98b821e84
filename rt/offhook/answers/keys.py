"""Keys pressed in answer to one question."""

from offhook.answers.judge import Accept
from offhook.grammar import Grammar
from offhook.results import Alternative, Reason, Result, Word


class KeyEntry:
    def __init__(self, grammar: Grammar, terminator: str | None) -> None:
        self._grammar, self._terminator = grammar, terminator
        self._pressed: list[Word] = []
        self._is_terminated = False

    @property
    def text(self) -> str:
        return " ".join(key.word for key in self._pressed)

    @property
    def _keys(self) -> str:
        return "".join(key.word for key in self._pressed)

    @property
    def awaits_terminator(self) -> bool:
        """Whether the keys are an answer that the terminating key may still follow."""
        if self._terminator is None or self._is_terminated:
            return False
        return self._grammar.match_keys(self._keys).meaning is not None

    def terminates(self, key: str) -> bool:
        """The terminating key is an ordinary one wherever the grammar has a use for it."""
        if key != self._terminator:
            return False
        match = self._grammar.match_keys(self._keys + key)
        return match.meaning is None and not match.can_continue and not match.error

    def press(self, key: str, now: float) -> bool:
        """Take a key, and return whether the entry is over."""
        if self.terminates(key):
            self._is_terminated = True
            return True
        self._pressed.append(Word(key, round(now, 3), round(now, 3), 1.0))
        return not self._grammar.match_keys(self._keys).can_continue

    def result(self, now: float, accept: Accept | None = None) -> Result:
        if not self._pressed:
            return Result(
                "no-match", round(now, 3), round(now, 3), mode="keys", reason="incomplete"
            )
        words, match = tuple(self._pressed), self._grammar.match_keys(self._keys)
        start, end = words[0].start, words[-1].end
        if (meaning := match.meaning) is None or (accept and not accept(meaning.value)):
            reason: Reason = "outside-grammar"
            if match.error:
                reason = "tag-error"
            elif meaning is None and match.can_continue:
                reason = "incomplete"
            elif meaning or self._grammar.checks_values:
                reason = "failed-check"
            refused = (Alternative(self.text, 0.0, words, {}, meaning and meaning.value, {}),)
            return Result(
                "no-match",
                start,
                end,
                alternatives=refused,
                mode="keys",
                error=match.error,
                reason=reason,
            )
        best = Alternative(
            self.text,
            1.0,
            words,
            meaning.slots,
            meaning.value,
            meaning.rules,
            meaning.grammar,
            meaning.tags,
        )
        return Result.of_match((best,), "keys")
