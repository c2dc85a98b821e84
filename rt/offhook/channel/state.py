"""What compensation reads from the model, and what it keeps of one call's line.

Every estimate is a running mean of cepstra in Q7, which starts from a prior.
"""

from typing import Any, NamedTuple

import numpy as np

from offhook.channel.settings import CODEBOOK_SIZES, METHODS, ChannelSettings
from offhook.errors import SettingsError
from offhook.frontend.lpc import lifter
from offhook.frontend.settings import FrontEndSettings
from offhook.frontend.spectrum import interleaved_int16
from offhook.kernels.decorators import inline_kernel, read_only
from offhook.kernels.lanes import LANES
from offhook.storage.container import Arrays, checked

FRAME = 64  # the weight of one frame
BASIS_BITS = 12

# A method is one of these, with MATCHING added if stochastic matching follows it.
NONE, CMS, SBR, CDCN, ISDCN, MATCHING = 0, 1, 2, 3, 4, 8
_BASES = {"cms": CMS, "sbr": SBR, "cdcn": CDCN, "isdcn": ISDCN}

# The rows of the means. Those of SBR's further codebooks follow CODED.
SPEECH_MEAN, MATCHED, NOISE_MEAN, NOISE_OFFSET, CODED = range(5)
ROWS = CODED + len(CODEBOOK_SIZES)

# `used` is `bias`, unless a survey holds it. A total is under 2**23 for each frame.
MEAN = np.dtype(
    [(name, "i8") for name in ("bias", "used", "total", "weight", "carried_bias", "carried_weight")]
)
STATUS = np.dtype(
    [
        (name, "i4")
        for name in (
            "method",
            "held",  # a survey has fixed the bias
            "frames",
            *("steady", "age", "low", "high", "last_low", "last_high"),  # see `classify_frame`
        )
    ]
)


class Codebooks(NamedTuple):
    """Cepstra of training speech, less its bias. A model may have none."""

    codewords: np.ndarray  # int16 (n, cepstra): each of CODEBOOK_SIZES, a pause, each phone
    spans: np.ndarray  # int32 (codebooks, 2): the first and the end of each that SBR uses in turn
    nearest: int
    spread: int  # the variance of one cepstrum around its codeword, Q14
    state_means: np.ndarray  # int16 (states, cepstra)
    state_precisions: np.ndarray  # uint8, likewise; FRAME is the usual
    to_spectrum: np.ndarray  # int16, interleaved (bands, cepstra), Q12
    to_cepstra: np.ndarray  # the inverse


PAUSE_CODEWORD = sum(CODEBOOK_SIZES)


class ChannelTables(NamedTuple):
    prior: np.ndarray  # int16 (cepstra,)
    prior_weight: int
    level_prior_weight: int
    carried_weight: int
    memory: int
    codebooks: Codebooks


class ChannelState(NamedTuple):
    status: np.ndarray
    bias: np.ndarray  # int32 (cepstra,): what the front end subtracts
    means: np.ndarray  # MEAN (rows, cepstra)
    # int32 (2 * codewords, cepstra): what the noise adds to each in CDCN, and then once reduced
    corrections: np.ndarray
    sums: np.ndarray  # int64: room for a distance from each codeword, and then for a frame


def channel_tables(
    settings: ChannelSettings, front_end: FrontEndSettings, arrays: Arrays, states: int = 0
) -> ChannelTables:
    return ChannelTables(
        checked(arrays, "prior", np.int16, (front_end.cepstra,)),
        FRAME * settings.prior_weight,
        FRAME * settings.level_prior_weight,
        FRAME * settings.carried_weight,
        FRAME * settings.memory,
        _codebooks(settings, front_end, arrays, states),
    )


def _codebooks(
    settings: ChannelSettings, front_end: FrontEndSettings, arrays: Arrays, states: int
) -> Codebooks:
    size = front_end.cepstra
    if "codewords" in arrays:
        phones = checked(arrays, "phones", np.int16, (None, size))
        fixed = checked(arrays, "codewords", np.int16, (PAUSE_CODEWORD + 1, size))
        codewords = np.concatenate([fixed, phones if len(phones) else fixed[:1]])
        spread = int(checked(arrays, "spread", np.int32, (1,), (1, 1 << 30))[0])
        means = checked(arrays, "state_means", np.int16, (states, size))
        precisions = checked(arrays, "state_precisions", np.uint8, (states, size), (1, 255))
    else:
        codewords, spread = np.zeros((0, size), np.int16), 1
        means, precisions = read_only(codewords), read_only(codewords, np.uint8)
    ends = np.cumsum(CODEBOOK_SIZES).tolist()
    by_size = {n: (end - n, end) for n, end in zip(CODEBOOK_SIZES, ends, strict=True)}
    spans = {
        "ad-hoc": [by_size[settings.codewords]],
        "hierarchy": list(by_size.values()),
        "phones": [(PAUSE_CODEWORD + 1, len(codewords))],
    }[settings.codebook]
    basis = spectral_basis(front_end)
    return Codebooks(
        read_only(codewords),
        read_only(np.array(spans), np.int32),
        settings.nearest,
        spread,
        means,
        precisions,
        interleaved_int16(basis * 2**BASIS_BITS),
        interleaved_int16(np.linalg.pinv(basis) * 2**BASIS_BITS),
    )


def spectral_basis(front_end: FrontEndSettings) -> np.ndarray:
    """Return (bands, cepstra), which turns cepstra into the shape of their log spectrum."""
    orders, bands = np.arange(front_end.cepstra), -(-front_end.cepstra // LANES) * LANES
    is_lpc = front_end.analysis == "lpc"
    heights = 2 / lifter(front_end) if is_lpc else np.sqrt(2 / front_end.filters)
    return (orders > 0) * heights * np.cos(np.pi * np.outer(np.arange(bands) + 0.5, orders) / bands)


def method_code(method: str, tables: ChannelTables) -> int:
    if method not in METHODS:
        raise SettingsError(f"compensation is {method!r}; use one of {', '.join(METHODS)}")
    code = _BASES.get(method.removesuffix("+sm"), NONE) + MATCHING * method.endswith("sm")
    if code > CMS and not len(tables.codebooks.codewords):
        raise SettingsError(f"compensation {method} needs codebooks that this model lacks; use cms")
    return code


@inline_kernel
def add_sample(mean: Any, value: int, weight: int, memory: int, held: bool) -> None:
    if mean.weight < memory or held:
        mean.weight += weight
    else:
        mean.total -= mean.bias * weight
    mean.total += value * weight
    mean.bias = (mean.total + (mean.weight >> 1)) // mean.weight
    if not held:
        mean.used = mean.bias
