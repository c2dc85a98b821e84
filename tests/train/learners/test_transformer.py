import numpy as np
import pytest

from offhook.acoustic.transformer import CHUNK, PERIOD, load_transformer
from offhook.errors import CorpusError
from offhook.frontend.settings import FrontEndSettings
from offhook.kernels.costs import NAT
from offhook_tools.train.recipes.stage import NeuralSettings
from tests.acoustic.scoring import all_costs

torch = pytest.importorskip("torch", reason="needs the neural extra")

from safetensors.torch import save_file  # noqa: E402

from offhook_tools.train.learners.neural.transformer import Transformer  # noqa: E402
from offhook_tools.train.learners.neural.whisper import start_from_whisper  # noqa: E402

DEVIATIONS, STATES, NO_PEAKS = np.array([400, 200, 50, 30]), 21, np.zeros(0)
PRIORS = np.linspace(-1, -4, STATES)


def untrained(look_ahead=2, width=128, deviations=DEVIATIONS):
    torch.manual_seed(0)
    settings = NeuralSettings(
        architecture="transformer", width=width, layers=3, look_ahead=look_ahead
    )
    network = Transformer(settings, deviations, STATES).eval()
    with torch.no_grad():  # so that attention is sharp, and every part shows in the outputs
        for name, parameter in network.named_parameters():
            parameter += 0.2 * torch.randn_like(parameter) * ("norm" in name)
            parameter *= 1 + 2 * any(part in name for part in ("query", "key", "first", "second"))
    return network


def as_scorer(network):
    arrays = network.quantised(NO_PEAKS, PRIORS)
    return load_transformer(network.header() | {"pause_states": 2}, arrays, 4, STATES, 1.0)


def heard(frames, seed=0):
    return np.random.default_rng(seed).normal(0, DEVIATIONS, (frames, 4)).astype(np.int16)


@pytest.mark.parametrize(
    ("frames", "look_ahead"), [(1, 2), (8, 2), (61, 0), (207, 3), (2 * PERIOD + 70, 2)]
)
def test_the_engine_runs_the_network_that_was_trained(frames, look_ahead):
    network, features, steps = untrained(look_ahead), heard(frames), -(-frames // 2)
    own = (steps // CHUNK + 1) * CHUNK
    after = -(20 + own) % 64
    # Other examples lie on both sides in the batch, and must leave no trace.
    rows = [heard(40, 1), np.pad(features, ((0, 2 * own - frames), (0, 0))), heard(2 * after, 2)]
    with torch.no_grad():
        ages = torch.tensor([*range(20), *range(own), *range(after)])
        logits = network(torch.tensor(np.concatenate(rows)).view(-1, 2, 4), ages)
    expected = logits[21 : 21 + steps].numpy() - PRIORS
    found = -all_costs(as_scorer(network), features)[:, :STATES] / NAT
    assert logits.std(axis=0).min() > 0.2
    assert found == pytest.approx(expected, abs=0.12)
    assert np.abs(found - expected).mean() < 0.025


def test_a_step_depends_on_no_frame_beyond_the_look_ahead():
    scorer, features = as_scorer(untrained(look_ahead=3)), heard(120)
    before, reaches = all_costs(scorer, features), []
    for step in range(30, 30 + CHUNK):
        changed = np.concatenate([features[: 2 * step], heard(120 - 2 * step, 1)])
        reaches.append(step - np.flatnonzero((all_costs(scorer, changed) != before).any(axis=1))[0])
    assert max(reaches) == scorer.delay == 16


def test_training_can_go_on_from_the_integers():
    network, recovered = untrained(), untrained()
    for parameter in recovered.parameters():
        parameter.data.zero_()
    recovered.load_quantised(network.quantised(NO_PEAKS, PRIORS), NO_PEAKS, PRIORS)
    for name, tensor in recovered.state_dict().items():
        assert tensor.numpy() == pytest.approx(network.state_dict()[name].numpy(), 0.001, 0.005)


@pytest.fixture
def whisper(tmp_path):
    """A file with the names and shapes of a narrow Whisper encoder."""
    shapes = {"conv1": (64, 80, 3), "conv2": (64, 64, 3), "layer_norm": (64,)}
    for layer in range(3):
        own = {f"self_attn.{kind}_proj": (64, 64) for kind in ("q", "k", "v", "out")}
        own |= {"fc1": (256, 64), "fc2": (64, 256)}
        own |= {"self_attn_layer_norm": (64,), "final_layer_norm": (64,)}
        shapes |= {f"layers.{layer}.{name}": shape for name, shape in own.items()}
    weights = {f"{name}.weight": torch.randn(shape) for name, shape in shapes.items()}
    weights |= {f"{n}.bias": torch.randn(s[0]) for n, s in shapes.items() if "k_proj" not in n}
    save_file(
        {f"model.encoder.{n}": x for n, x in weights.items()}, tmp_path / "whisper.safetensors"
    )
    return str(tmp_path / "whisper.safetensors"), weights


FRONT_END = FrontEndSettings(cepstra=4, derivatives=0)


def test_whispers_layers_are_taken_over(whisper):
    network, (path, weights) = untrained(width=64), whisper
    start_from_whisper(network, path, FRONT_END, np.zeros(4), heard(500))
    taps = torch.randn(64, 3)
    convolved = torch.conv1d(taps, weights["conv2.weight"], weights["conv2.bias"])[:, 0]
    assert network.second(taps.T.flatten()).detach() == pytest.approx(convolved, abs=1e-4)
    keys, values = network.layers[2].key_value.weight.chunk(2)
    assert keys.equal(weights["layers.2.self_attn.k_proj.weight"])
    assert values.equal(weights["layers.2.self_attn.v_proj.weight"])


def test_an_encoder_that_does_not_fit_is_refused(whisper):
    with pytest.raises(CorpusError, match="3 layers of width 64"):
        start_from_whisper(untrained(), whisper[0], FRONT_END, np.zeros(4), heard(500))
    with pytest.raises(CorpusError, match=r"cannot load absent\.safetensors"):
        start_from_whisper(untrained(), "absent.safetensors", FRONT_END, np.zeros(4), heard(500))
