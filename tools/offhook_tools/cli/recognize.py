"""`offhook recognize` and `offhook listen`."""

import contextlib
import gc
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import offhook
from offhook_tools.cli import options
from offhook_tools.cli.networks import compile_together
from offhook_tools.cli.output import BAD_INPUT, complain, print_json
from offhook_tools.extras import require_extra
from offhook_tools.outputs import require_writable

if TYPE_CHECKING:
    import numpy as np

_STEP_SECONDS = 0.04  # how closely an endpoint is placed

_AudioFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write each spoken answer's audio here.")
]


def recognize(
    files: Annotated[list[str], typer.Argument(help="Audio files; - is standard input.")],
    model: options.ModelName = None,
    grammar: options.GrammarNames = None,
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
        str | None, typer.Option(help="Of headerless audio: pcm16, mulaw, alaw, gsm, g722 or vox.")
    ] = None,
    rate: Annotated[float | None, typer.Option(help="Of headerless audio, in hertz.")] = None,
    channel: Annotated[
        int | None, typer.Option(help="One side of a stereo file; 1 is left.")
    ] = None,
    ctm: Annotated[bool, typer.Option("--ctm", help="Print a line of CTM for each word.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the spectrogram, the words and the endpoints."),
    ] = None,
    strict: options.Strict = False,
    spot: options.Spot = False,
    save_audio: _AudioFolder = None,
    second_look: options.SecondLook = False,
) -> None:
    """Recognise files or a pipe, each as a new call."""
    gc.set_threshold(50_000)  # starting up makes many objects and no garbage
    from offhook.audio.files import open_audio
    from offhook_tools.views.exports import ctm_lines

    if ctm and as_json:
        raise offhook.SettingsError("--ctm and --json cannot share the output; choose one")
    if plot:
        with require_extra("plot"):
            from offhook_tools.views.spectrogram import plot_call, require_picture_format
        require_picture_format(plot)
        require_writable(plot)
    calls = _Calls(
        model,
        grammar,
        lexicon,
        save_audio,
        strict=strict,
        spot=spot,
        whole=whole,
        threshold=threshold,
        nbest=nbest,
        beam=beam,
        compensation=compensation,
        second_look=second_look,
    )
    failed = False
    for number, file in enumerate(files, 1):
        try:
            with open_audio(file, encoding=encoding, rate=rate, channel=channel) as audio:
                rate_read, answers = audio.sample_rate, []
                chunks = list(audio.chunks()) if survey or plot else audio.chunks()
                for result, time in calls.hear(rate_read, chunks, survey):
                    answers += [(result, time)] if plot else []
                    clip = calls.save_audio(result, file)
                    if ctm:
                        for line in ctm_lines(Path(file).stem, channel or 1, result):
                            print(line, flush=True)
                    else:
                        _show(result, file, clip, as_json, named=len(files) > 1)
            if plot:
                picture = plot.with_stem(f"{plot.stem}-{number}") if len(files) > 1 else plot
                plot_call(picture, Path(file).name, _joined(chunks), rate_read, answers)
        except offhook.OffhookError as error:
            complain(error if file in str(error) or file == "-" else f"{file}: {error}")
            failed = True
    if failed:
        raise typer.Exit(BAD_INPUT)


def listen(
    model: options.ModelName = None,
    grammar: options.GrammarNames = None,
    lexicon: options.LexiconFile = None,
    as_json: options.AsJson = False,
    threshold: options.Threshold = None,
    nbest: options.NBest = 1,
    beam: options.Beam = None,
    compensation: options.Compensation = None,
    device: Annotated[str | None, typer.Option(help="An input device's name or number.")] = None,
    strict: options.Strict = False,
    spot: options.Spot = False,
    save_audio: _AudioFolder = None,
    second_look: options.SecondLook = False,
) -> None:
    """Recognise from a microphone, until Ctrl-C."""
    from offhook.audio.microphone import open_microphone

    calls = _Calls(
        model,
        grammar,
        lexicon,
        save_audio,
        strict=strict,
        spot=spot,
        whole=False,
        threshold=threshold,
        nbest=nbest,
        beam=beam,
        compensation=compensation,
        second_look=second_look,
    )
    chosen = int(device) if device and device.isdecimal() else device
    with open_microphone(chosen) as audio:
        complain("listening; press Ctrl-C to stop")
        for result, _ in calls.hear(audio.sample_rate, _until_interrupted(audio.chunks())):
            clip = calls.save_audio(result, "microphone")
            _show(result, "microphone", clip, as_json, named=False)


class _Calls:
    def __init__(
        self,
        model: str | None,
        grammars: list[str] | None,
        lexicon: Path | None,
        audio_folder: Path | None,
        *,
        strict: bool,
        spot: bool,
        **settings: Any,
    ) -> None:
        from offhook.endpoint.timers import RECORDING_TIMERS
        from offhook_tools.views.clips import Clips

        self._model = offhook.load_model(model)
        self._network = compile_together(
            grammars or [options.DEFAULT_GRAMMAR], self._model, lexicon, strict=strict, spot=spot
        )
        self._settings: dict[str, Any] = settings | {
            "timers": RECORDING_TIMERS,
            "keep_audio": audio_folder is not None,
        }
        offhook.Recognizer(self._model, self._network, **self._settings)  # refuse bad settings once
        rate = self._model.front_end.sample_rate
        self._clips = Clips(audio_folder, rate) if audio_folder else None

    def save_audio(self, result: "offhook.Result", file: str) -> Path | None:
        if self._clips is None or result.audio is None:
            return None
        return self._clips.save("stdin" if file == "-" else Path(file).stem, result.audio)

    def hear(
        self, rate: float, chunks: Iterable["np.ndarray"], survey: bool = False
    ) -> Iterator[tuple["offhook.Result", float]]:
        """Yield each result with its endpoint. To `survey`, the chunks must be a list."""
        call = offhook.Recognizer(self._model, self._network, rate, **self._settings)
        if survey:
            call.survey([_joined(chunks)])
        step = round(_STEP_SECONDS * rate)
        for chunk in chunks:
            for start in range(0, len(chunk), step):
                yield from (
                    (result, call.time) for result in call.feed(chunk[start : start + step])
                )
        yield from ((result, call.time) for result in call.finish())


def _joined(chunks: Iterable["np.ndarray"]) -> "np.ndarray":
    import numpy as np

    return np.concatenate([np.zeros(0, np.int16), *chunks])


def _until_interrupted(chunks: Iterable["np.ndarray"]) -> Iterator["np.ndarray"]:
    with contextlib.suppress(KeyboardInterrupt):
        yield from chunks


def _show(
    result: "offhook.Result", file: str, clip: Path | None, as_json: bool, named: bool
) -> None:
    if as_json:
        print_json({"file": file, **result.to_dict(), **({"audio": str(clip)} if clip else {})})
        return
    prefix = f"{file}: " if named else ""
    print(prefix + (result.text if result.status == "match" else f"({result.status})"), flush=True)
    if result.reason:
        complain(f"{prefix}the reason is {result.reason}")
    for alternative in result.alternatives[1:] if result.status == "match" else ():
        print(f"{prefix}  or: {alternative.text}", flush=True)
