"""A call's spectrogram, with the words, their confidences and each endpoint."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from offhook.errors import SettingsError
from offhook.results import Result
from offhook_tools.outputs import written

_WINDOW_SECONDS, _HOP_SECONDS, _MOST_COLUMNS = 0.02, 0.004, 8000
_HIGHEST_HZ, _RANGE_DB = 4000, 60
_COLOURS = {"match": "#1b7f3b", "no-match": "#b3261e", "no-input": "#555555"}


def require_picture_format(path: Path) -> None:
    if path.suffix.lower().lstrip(".") not in FigureCanvasBase.get_supported_filetypes():
        raise SettingsError(f"{path}: cannot draw that format; use png, svg or pdf")


def _draw_spectrum(axes: Axes, samples: np.ndarray, rate: float) -> None:
    size = round(_WINDOW_SECONDS * rate)
    padded = np.pad(np.diff(samples.astype(np.float32), prepend=0), size // 2 + 1)
    hop = max(round(_HOP_SECONDS * rate), len(samples) // _MOST_COLUMNS)
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[::hop] * np.hanning(size)
    hertz = np.fft.rfftfreq(2 * size, 1 / rate)
    levels = 20 * np.log10(np.abs(np.fft.rfft(frames, 2 * size))[:, hertz <= _HIGHEST_HZ] + 1)
    extent = (0, max(len(samples), 1) / rate, 0, min(_HIGHEST_HZ, rate / 2))
    top = max(levels.max(), _RANGE_DB)
    axes.imshow(
        levels.T,
        "Greys",
        aspect="auto",
        origin="lower",
        extent=extent,
        vmin=top - _RANGE_DB,
        vmax=top,
    )
    axes.set(xlabel="seconds", ylabel="hertz")


def _draw_result(top: Axes, bottom: Axes, result: Result, answered_at: float) -> None:
    colour = _COLOURS[result.status]
    for word in result.alternatives[0].words if result.alternatives else ():
        top.bar(
            word.start,
            word.confidence,
            word.end - word.start,
            align="edge",
            color=colour,
            alpha=0.25,
            edgecolor=colour,
        )
        top.text(
            (word.start + word.end) / 2,
            0.05,
            f"{word.word} {word.confidence:.2f}",
            rotation=90,
            ha="center",
            va="bottom",
            parse_math=False,
            clip_on=True,
        )
        for edge in (word.start, word.end):
            bottom.axvline(edge, color=colour, linewidth=0.6)
    for axes in (top, bottom):
        axes.axvline(answered_at, color=colour, linestyle="--")
    top.text(
        answered_at,
        1.06,
        f"{result.reason or result.status} {result.confidence:.2f} ",
        color=colour,
        ha="right",
    )


def plot_call(
    path: Path,
    title: str,
    samples: np.ndarray,
    rate: float,
    answers: Sequence[tuple[Result, float]],
) -> None:
    """`answers` are the results, each with the time at which it came."""
    seconds = len(samples) / rate
    figure = Figure((min(60, max(8, 2.5 * seconds)), 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    _draw_spectrum(bottom, samples, rate)
    for result, answered_at in answers:
        _draw_result(top, bottom, result, answered_at)
    top.set(
        ylim=(0, 1.2), yticks=(0, 0.5, 1), ylabel="confidence", xlim=(0, 1.01 * max(seconds, 0.01))
    )
    top.set_title(f"{title} (a dashed line is an endpoint)", parse_math=False)
    with written(path) as temporary:
        figure.savefig(temporary)
