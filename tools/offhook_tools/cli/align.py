"""`offhook align`."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.output import BAD_INPUT, complain, print_json
from offhook_tools.extras import require_extra
from offhook_tools.outputs import written


def align(
    corpus: options.Corpus,
    model: options.ModelName = None,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    textgrids: Annotated[
        Path | None,
        typer.Option("--textgrid", metavar="DIR", help="Write a TextGrid for each utterance here."),
    ] = None,
) -> None:
    """Give the times of the words and phones of a transcribed corpus, in seconds."""
    from offhook.lexicon import read_lexicon
    from offhook_tools.views.exports import textgrid

    with require_extra("train"):
        from offhook_tools.evaluate.times import word_times
        from offhook_tools.evaluate.transcribed import Transcribed

    transcribed, loaded = Transcribed(corpus, complain), offhook.load_model(model)
    extra = read_lexicon(lexicon) if lexicon else None
    spellings = loaded.lexicon.pronounce(transcribed.vocabulary, extra=extra).by_word
    for utterance, samples in transcribed.speech():
        times = word_times(loaded, utterance.words or (), spellings, samples)
        if times is None:
            transcribed.fail(f"{utterance.id}: the audio does not fit its transcript; check both")
        elif textgrids:
            name = quote(utterance.id, safe=" ") if "/" in utterance.id else utterance.id
            with written(textgrids / f"{name}.TextGrid", make_folder=True) as temporary:
                temporary.write_text(textgrid(times, len(samples) / 8000), "utf-8")
        elif as_json:
            print_json({"id": utterance.id, "words": times})
        else:
            for word in times:
                _print_row(utterance.id, "word", word)
                for phone in word["phones"]:
                    _print_row(utterance.id, "phone", phone)
    if transcribed.failures:
        raise typer.Exit(BAD_INPUT)


def _print_row(utterance: str, kind: str, span: dict[str, Any]) -> None:
    print(utterance, kind, f"{span['start']:.2f}", f"{span['end']:.2f}", span[kind], sep="\t")
