"""What a recogniser answers."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import numpy as np

Status = Literal["match", "no-match", "no-input"]
Mode = Literal["speech", "keys"]
Reason = Literal[
    "low-confidence", "incomplete", "too-long", "outside-grammar", "failed-check", "tag-error"
]


@dataclass(frozen=True, slots=True)
class Word:
    word: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True, slots=True)
class Alternative:
    text: str
    confidence: float
    words: tuple[Word, ...]
    slots: dict[str, Any]
    value: Any
    rules: dict[str, str]
    grammar: str = ""
    tags: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Result:
    """One utterance. Times are seconds from the start of the stream.

    Only a match has text, words and a meaning. What was refused is the first of `alternatives`.
    """

    status: Status
    start: float
    end: float
    text: str = ""
    confidence: float = 0.0
    words: tuple[Word, ...] = ()
    slots: dict[str, Any] = field(default_factory=dict)
    value: Any = None
    rules: dict[str, str] = field(default_factory=dict)  # the words that each rule matched
    alternatives: tuple[Alternative, ...] = ()  # distinct texts, best first
    mode: Mode = "speech"
    grammar: str = ""  # which of those given to `any_of` matched
    cut_off: bool = False  # the recognition timer ended it
    unfinished: bool = False  # a no-match that began well, and stopped short of the grammar's end
    tags: list[str] = field(default_factory=list)  # every tag of the sentence, as written
    error: str | None = None  # of a no-match whose words fitted: which tag failed, and how
    reason: Reason | None = None  # for a no-match
    audio: "np.ndarray | None" = field(default=None, compare=False, repr=False)  # if asked for

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON can hold them, and so without the audio."""
        fields = dataclasses.asdict(dataclasses.replace(self, audio=None))
        del fields["audio"]
        return fields

    @classmethod
    def of_match(cls, alternatives: tuple[Alternative, ...], mode: Mode) -> "Result":
        best = alternatives[0]
        span = (best.words[0].start, best.words[-1].end)
        meaning = (best.slots, best.value, best.rules)
        return cls(
            "match",
            *span,
            best.text,
            best.confidence,
            best.words,
            *meaning,
            alternatives,
            mode,
            grammar=best.grammar,
            tags=best.tags,
        )
