"""The two tasks of the papers on continuous English, on test/sentences."""

import offhook
from bench.studies.lab import Speech, errors, sample_size, test_set, vocabulary, word_error
from bench.tasks import SPEECH
from offhook.grammar import word_loop

WORD_PAIRS = SPEECH / "test" / "sentences" / "grammar.arpa"


def _without_grammar() -> Speech:
    return test_set("sentences")[::4]  # a loop of 1,000 words is slow to search


def headings() -> list[str]:
    return [
        f"word pairs ({sample_size(test_set('sentences'))})",
        f"no grammar ({sample_size(_without_grammar())})",
    ]


def both_tasks(model: offhook.Model) -> list[str]:
    sentences = test_set("sentences")
    return [
        word_error(errors(model, WORD_PAIRS, sentences)),
        word_error(errors(model, word_loop(vocabulary(sentences)), _without_grammar(), beam=12)),
    ]
