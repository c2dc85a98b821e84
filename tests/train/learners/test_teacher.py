import itertools

import numpy as np
import pytest

import offhook
from offhook.acoustic.units import NOISE
from offhook.errors import CorpusError, SettingsError
from offhook_tools.train.data.features import Listener
from offhook_tools.train.learners.lattice_free import StateBigram
from offhook_tools.train.learners.neural.batches import Batches, repeated
from offhook_tools.train.learners.neural.state_pairs import pairs_of
from offhook_tools.train.learners.neural.teacher import DRAWS, Teacher, draw_evenly
from offhook_tools.train.recipes.stage import NeuralSettings, Stage
from offhook_tools.train.requirements import require_teacher
from tests.speech import pause, say


def test_draws_are_within_one_of_their_share_and_unbiased():
    chances = np.array([0.5, 0.02, 1e-9, 0.33, 0.15], np.float32)
    drawn = draw_evenly(np.tile(7 * chances, (200, 1)), (np.arange(200) + 0.5) / 200)
    counts = np.array([np.bincount(row, minlength=5) for row in drawn])
    assert np.abs(counts - DRAWS * chances).max() < 1
    assert counts.mean(axis=0) / DRAWS == pytest.approx(chances, abs=0.001)


@pytest.mark.parametrize(("stride", "tempo"), [(3, 1.0), (4, 1.4)])
def test_a_teacher_finds_the_phones_at_the_pupils_steps(default_model, stride, tempo):
    samples, units = (
        np.concatenate([pause(0.5), say("nine six two"), pause(0.5)]),
        default_model.units,
    )
    frames = len(Listener.of(default_model).hear(samples, tempo))
    teacher = Teacher("en-us", StateBigram.of_counts(pairs_of(default_model)), stride)
    draws = teacher.draws(samples, tempo, frames, np.random.default_rng(0))
    assert draws.shape == (-(-frames // stride), DRAWS)
    likeliest = [np.bincount(units.owners[row, 0]).argmax() for row in draws]
    phones = [units.phones[phone] for phone, _ in itertools.groupby(likeliest) if phone > NOISE]
    assert phones == ["N", "AY", "N", "S", "IH", "K", "S", "T", "UW"]
    assert max(likeliest[: int(40 / tempo / stride)]) <= NOISE


def test_a_teacher_must_be_a_network_with_the_pupils_states(default_model):
    require_teacher(offhook.load_model("en-us-large"), default_model.units)
    with pytest.raises(CorpusError, match="en-us-gmm is not a network"):
        require_teacher(offhook.load_model("en-us-gmm"), default_model.units)
    with pytest.raises(CorpusError, match="zh-cn has other tied states"):
        require_teacher(offhook.load_model("zh-cn"), default_model.units)


@pytest.mark.parametrize(
    "settings",
    [
        {"simulate": True},
        {"simulate": True, "neural": NeuralSettings()},
        {"neural": NeuralSettings(criterion="mmi")},
    ],
)
def test_only_mmi_on_simulated_calls_takes_a_teacher(settings):
    with pytest.raises(SettingsError, match="a teacher needs"):
        Stage(1, teacher="en-us", **settings)


@pytest.mark.parametrize("repeats", [1, 4])
def test_each_batch_is_used_so_many_times_and_the_shares_add_up(repeats):
    shards = [Batches(*[np.arange(start, end)] * 6) for start, end in ((0, 20), (20, 20), (20, 50))]
    used = list(repeated(shards, repeats, np.random.default_rng(0)))
    order = [batch[0] for batch, _ in used]
    assert np.bincount(order).tolist() == [repeats] * 50
    assert sum(share for _, share in used) == pytest.approx(2)
    assert np.mean(np.diff(order) == 0) < 0.1
