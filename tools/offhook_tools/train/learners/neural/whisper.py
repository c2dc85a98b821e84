"""Starting a transformer from the weights of a Whisper encoder."""

from pathlib import Path

import numpy as np
import torch
from scipy.special import logsumexp
from torch import Tensor

from offhook.errors import CorpusError
from offhook.frontend.mfcc import mel_filters
from offhook.frontend.settings import FrontEndSettings
from offhook.frontend.spectrum import CEPSTRUM_ONE, bin_frequencies
from offhook_tools.extras import require_extra
from offhook_tools.train.learners.neural.transformer import Transformer

_OURS = {
    "self_attn_layer_norm": "attention_norm",
    "self_attn.q_proj": "query",
    "self_attn.out_proj": "merge",
    "final_layer_norm": "expansion_norm",
    "fc1": "expand",
    "fc2": "contract",
}
_LOUDEST = 1.2  # about where the peaks of speech lie in Whisper's input
_FLOOR = _LOUDEST - 2  # it keeps 80 dB under the peak, and 40 dB make one unit


def start_from_whisper(
    network: Transformer,
    source: str,
    front_end: FrontEndSettings,
    prior: np.ndarray,
    features: np.ndarray,
) -> None:
    """`features` are a sample of frames, and `prior` is the mean that lines have on average."""
    if front_end.analysis != "mel" or front_end.derivatives or front_end.energy is not None:
        raise CorpusError("start_from: Whisper needs mel cepstra and energy, with derivatives = 0")
    theirs = _read_encoder(source)
    ours = network.state_dict()
    ours |= {f"last_norm.{part}": theirs[f"layer_norm.{part}"] for part in ("weight", "bias")}
    ours["second.weight"] = theirs["conv2.weight"].mT.flatten(1)
    ours["last.weight"].zero_()
    ours["second.bias"] = theirs["conv2.bias"]

    # Its first layer reads a spectrum that ours does not compute, but can predict.
    spectra = _whisper_spectra(features + prior, front_end, theirs["conv1.weight"].shape[1])
    inputs = np.column_stack([features / network.deviations.numpy(), np.ones(len(features))])
    fit = np.linalg.lstsq(inputs, spectra)[0]
    folded = theirs["conv1.weight"].mT @ torch.from_numpy(fit.T).float()
    ours["first.weight"] = folded[..., :-1].flatten(1)
    ours["first.bias"] = theirs["conv1.bias"] + folded[..., -1].sum(1)
    try:
        for layer in (f"layers.{index}" for index in range(len(network.layers))):
            for name, own in _OURS.items():
                for part in ("weight", "bias"):
                    ours[f"{layer}.{own}.{part}"] = theirs[f"{layer}.{name}.{part}"]
            keys, values = (theirs[f"{layer}.self_attn.{kind}_proj.weight"] for kind in "kv")
            biases = theirs[f"{layer}.self_attn.v_proj.bias"]
            ours[f"{layer}.key_value.weight"] = torch.cat([keys, values])
            ours[f"{layer}.key_value.bias"] = torch.cat([0 * biases, biases])
        network.load_state_dict(ours)
    except (KeyError, RuntimeError):
        layers = sum(name.endswith("fc1.bias") for name in theirs)
        raise CorpusError(
            f"start_from: {source} has {layers} layers of width {len(theirs['conv2.bias'])}; "
            "give the stage that width, and no more layers"
        ) from None


def _read_encoder(source: str) -> dict[str, Tensor]:
    """Read a safetensors file, or fetch the one of a model on huggingface.co."""
    with require_extra("neural"):
        from huggingface_hub import hf_hub_download
        from safetensors import SafetensorError
        from safetensors.torch import load_file
    try:
        is_local = source.endswith(".safetensors")
        stored = load_file(
            Path(source) if is_local else hf_hub_download(source, "model.safetensors")
        )
    except (OSError, ValueError, SafetensorError) as error:
        raise CorpusError(f"start_from: cannot load {source}: {error}".splitlines()[0]) from None
    found = {
        name.split("encoder.")[-1]: x.float() for name, x in stored.items() if "encoder." in name
    }
    if "conv1.weight" not in found:
        raise CorpusError(f"start_from: {source} holds no Whisper encoder")
    return found


def _whisper_spectra(cepstra: np.ndarray, front_end: FrontEndSettings, bands: int) -> np.ndarray:
    """Return (frames, bands): the log mel spectra, up to 8 kHz, that Whisper would have seen."""
    filters, hertz = mel_filters(front_end), bin_frequencies(front_end)
    count, nats = front_end.filters, cepstra / CEPSTRUM_ONE
    orders = np.arange(1, front_end.cepstra)[:, None]
    shapes = nats[:, 1:] @ np.cos(np.pi * orders * (np.arange(count) + 0.5) / count)
    shapes *= np.sqrt(2 / count)
    energies = shapes + nats[:, :1] - logsumexp(shapes, axis=1, keepdims=True)
    emphasis = np.abs(
        1 - front_end.preemphasis * np.exp(2j * np.pi * hertz / front_end.sample_rate)
    )
    densities = energies - np.log(filters @ emphasis**2)
    centres, theirs = filters @ hertz / filters.sum(axis=1), _slaney_centres(bands)
    spread = np.stack([np.interp(theirs, centres, row) for row in np.eye(count)])
    spectra = densities @ spread / np.log(10) / 4
    spectra += _LOUDEST - np.percentile(spectra.max(axis=1), 99)
    return np.where(theirs < front_end.high_hz, spectra, _FLOOR).clip(_FLOOR)


def _slaney_centres(bands: int) -> np.ndarray:
    """The scale is linear up to 1 kHz, which is 15 mels, and then logarithmic."""
    growth = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(8) / growth, bands + 2)[1:-1]
    return 1000 * np.where(mels < 15, mels / 15, np.exp(growth * (mels - 15)))
