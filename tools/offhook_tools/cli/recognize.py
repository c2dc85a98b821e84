"""`offhook recognize` and `offhook listen`."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.output import BAD_INPUT, complain, print_json

if TYPE_CHECKING:
    import numpy as np


def recognize(
    files: Annotated[list[str], typer.Argument(help="Audio files; - is standard input.")],
    model: options.ModelName = None,
    grammar: options.GrammarName = options.DEFAULT_GRAMMAR,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    whole: options.Whole = False,
    threshold: options.Threshold = None,
    nbest: options.NBest = 1,
    beam: options.Beam = None,
    compensation: options.Compensation = None,
    survey: Annotated[
        bool, typer.Option("--survey", help="Estimate the line from the whole file first.")
    ] = False,
    encoding: Annotated[
        str | None, typer.Option(help="Of headerless audio: pcm16, mulaw or alaw.")
    ] = None,
    rate: Annotated[float | None, typer.Option(help="Of headerless audio, in hertz.")] = None,
    channel: Annotated[
        int | None, typer.Option(help="One side of a stereo file; 1 is left.")
    ] = None,
) -> None:
    """Recognise files or a pipe, each as a new call."""
    from offhook.audio.files import open_audio

    calls = _Calls(
        model,
        grammar,
        lexicon,
        whole=whole,
        threshold=threshold,
        nbest=nbest,
        beam=beam,
        compensation=compensation,
    )
    failed = False
    for file in files:
        try:
            with open_audio(file, encoding=encoding, rate=rate, channel=channel) as audio:
                for result in calls.hear(audio.sample_rate, audio.chunks(), survey):
                    _show(result, file, as_json, named=len(files) > 1)
        except offhook.OffhookError as error:
            complain(error if file in str(error) or file == "-" else f"{file}: {error}")
            failed = True
    if failed:
        raise typer.Exit(BAD_INPUT)


def listen(
    model: options.ModelName = None,
    grammar: options.GrammarName = options.DEFAULT_GRAMMAR,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    threshold: options.Threshold = None,
    nbest: options.NBest = 1,
    beam: options.Beam = None,
    compensation: options.Compensation = None,
    device: Annotated[str | None, typer.Option(help="An input device's name or number.")] = None,
) -> None:
    """Recognise from a microphone, until Ctrl-C."""
    from offhook.audio.microphone import open_microphone

    calls = _Calls(
        model,
        grammar,
        lexicon,
        whole=False,
        threshold=threshold,
        nbest=nbest,
        beam=beam,
        compensation=compensation,
    )
    chosen = int(device) if device and device.isdecimal() else device
    with open_microphone(chosen) as audio:
        complain("listening; press Ctrl-C to stop")
        for result in calls.hear(audio.sample_rate, _until_interrupted(audio.chunks())):
            _show(result, "microphone", as_json, named=False)


class _Calls:
    def __init__(
        self, model: str | None, grammar: str, lexicon: Path | None, **settings: Any
    ) -> None:
        from offhook.endpoint import RECORDING_TIMERS

        self._model = offhook.load_model(model)
        self._network = offhook.compile_grammar(grammar, self._model, lexicon=lexicon)
        self._settings: dict[str, Any] = settings | {"timers": RECORDING_TIMERS}
        offhook.Recognizer(self._model, self._network, **self._settings)  # refuse bad settings once

    def hear(
        self, rate: float, chunks: Iterable["np.ndarray"], survey: bool = False
    ) -> Iterator["offhook.Result"]:
        call = offhook.Recognizer(self._model, self._network, rate, **self._settings)
        if survey:
            chunks = list(chunks)
            call.survey([b"".join(chunk.tobytes() for chunk in chunks)])
        for chunk in chunks:
            yield from call.feed(chunk)
        yield from call.finish()


def _until_interrupted(chunks: Iterable["np.ndarray"]) -> Iterator["np.ndarray"]:
    with contextlib.suppress(KeyboardInterrupt):
        yield from chunks


def _show(result: "offhook.Result", file: str, as_json: bool, named: bool) -> None:
    if as_json:
        print_json({"file": file, **result.to_dict()})
        return
    prefix = f"{file}: " if named else ""
    print(prefix + (result.text if result.status == "match" else f"({result.status})"), flush=True)
    for alternative in result.alternatives[1:] if result.status == "match" else ():
        print(f"{prefix}  or: {alternative.text}", flush=True)
