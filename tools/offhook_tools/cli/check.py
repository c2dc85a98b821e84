"""`offhook check`."""

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.output import BAD_INPUT, complain


def check(
    corpus: options.Corpus, model: options.ModelName = None, lexicon: options.LexiconFile = None
) -> None:
    """List what is wrong with a corpus, before you train on it."""
    from offhook.lexicon import read_lexicon
    from offhook_tools.corpus.manifest import list_corpus

    utterances, faults = list_corpus(corpus)
    faults["no transcript"] = [u.id for u in utterances if u.words is None]
    doubts = {"empty transcripts": [u.id for u in utterances if u.words == ()]}
    known, extra = offhook.load_model(model).lexicon, read_lexicon(lexicon) if lexicon else None
    words = sorted({word for utterance in utterances for word in utterance.words or ()})
    found = known.pronounce(words, extra=extra, strict=False)
    faults["words with no pronunciation"] = [word for word in words if not found.by_word[word]]
    doubts["unknown words"] = [
        f"{word}, guessed as {' '.join(found.by_word[word][0])}"
        for word in found.guessed
        if found.by_word[word]
    ]
    for kind, names in (faults | doubts).items():
        if names:
            print(f"{kind}:", *dict.fromkeys(names), sep="\n  ")
    speakers = len({utterance.speaker for utterance in utterances})
    print(f"{corpus}: {len(utterances):,} utterances, {speakers:,} speakers, {len(words):,} words")
    if kinds := [kind for kind, names in faults.items() if names]:
        complain(f"{corpus}: cannot be trained on; mend the {', '.join(kinds)}")
        raise typer.Exit(BAD_INPUT)
