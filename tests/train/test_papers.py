"""The papers' recipes, from a few recordings to a model that streams."""

import dataclasses
import io
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
import soxr
from rich.console import Console
from rich.progress import Progress

import offhook
from bench.studies.lab import Lab, changed, followed, paper_recipe
from offhook.channel.settings import ChannelSettings
from offhook.errors import CorpusError, SettingsError
from offhook_tools.corpus.utterance import Utterance
from offhook_tools.train.data.features import Listener
from offhook_tools.train.recipes.recipe import LexiconSettings
from offhook_tools.train.recipes.stage import MixtureSettings, Stage
from offhook_tools.train.work.workspace import Workspace
from tests.speech import pause, say

LEXICON = {"one": "W AH N", "two": "T UW", "six": "S IH K S", "nine": "N AY N", "five": "F AY V"}
VOICES = {"rms": "m", "slt": "f"}
SENTENCES = (
    "five nine six two", "two one one one", "one five nine five", "six nine five nine",
    "nine six six five", "two five nine one", "two five six one", "nine nine five one",
    "one five one six", "one two six six", "six one one one", "one nine six nine",
    "two nine nine two", "six five five five", "two nine five nine", "five nine nine two",
)  # fmt: skip


def heard(text, voice="rms", speed=1.0):
    samples = soxr.resample(say(text, voice), 8000 * speed, 8000)
    return samples + pause(9)[: len(samples)]


@pytest.fixture(scope="module")
def log():
    return io.StringIO()


@pytest.fixture(scope="module")
def lab(tmp_path_factory, log):
    with ThreadPoolExecutor(1) as pool:
        progress = Progress(console=Console(file=log), disable=True)
        yield Lab(Workspace(tmp_path_factory.mktemp("papers"), pool, 1, progress))


@pytest.fixture(scope="module")
def phones(lab):
    (lab.folder / "words.dict").write_text("".join(f"{w} {said}\n" for w, said in LEXICON.items()))
    return LexiconSettings(str(lab.folder / "words.dict"), letter_to_sound=False)


def corpus(lab, name, takes):
    speech = [
        (
            Utterance(str(n), None, tuple(text.split()), voice, gender=VOICES[voice]),
            heard(text, voice, speed),
        )
        for n, (text, voice, speed) in enumerate(takes)
    ]
    return lab.corpus(name, speech.copy)


@pytest.fixture(scope="module")
def isolated(lab):
    return corpus(
        lab, "isolated", [(word, "rms", speed) for speed in (1, 0.96, 1.04) for word in LEXICON]
    )


@pytest.fixture(scope="module")
def connected(lab):
    return corpus(lab, "connected", [(text, voice, 1) for text in SENTENCES for voice in VOICES])


def recognise(model, grammar, samples, rate=8000):
    call = offhook.Recognizer(model, offhook.compile_grammar(grammar, model), rate, whole=True)
    results = [
        r for start in range(0, len(samples), 160) for r in call.feed(samples[start : start + 160])
    ]
    return (results + call.finish())[0].text


def assert_knows_the_words(model):
    assert [recognise(model, list(LEXICON), heard(word, speed=1.02)) for word in LEXICON] == list(
        LEXICON
    )


def assert_knows_a_sentence(model):
    for voice in VOICES:
        text = recognise(
            model, offhook.grammar.word_loop(list(LEXICON)), heard("nine six two one five", voice)
        )
        assert text == "nine six two one five"


def pronunciations(model, word):
    return model.lexicon.pronounce([word]).by_word[word]


def test_whole_words_from_one_token_at_either_rate(lab, gmm):
    model = lab.train(
        paper_recipe("lee-1989"), corpus(lab, "once", [(word, "rms", 1) for word in LEXICON])
    )
    assert model.units.state_count == 2 + 8 * len(LEXICON)
    assert_knows_the_words(model)
    slow = soxr.resample(heard("nine"), 8000, 6667)
    assert [recognise(each, list(LEXICON), slow, 6667) for each in (model, gmm)] == ["nine"] * 2
    with pytest.raises(offhook.LexiconError, match="seven"):
        offhook.compile_grammar(["seven"], model)


def test_whole_words_and_phones_share_a_network(lab, phones, isolated):
    lexicon = dataclasses.replace(phones, whole_words=("two",))
    model = lab.train(dataclasses.replace(paper_recipe("lee-1989"), lexicon=lexicon), isolated)
    assert pronunciations(model, "two") == (("<two>",),)
    assert_knows_the_words(model)


def test_derived_entries_join_the_listed_ones(lab, phones, isolated):
    (lab.folder / "wrong.dict").write_text(
        (lab.folder / "words.dict").read_text() + "nine T UW S\n"
    )
    wrong = LexiconSettings(str(lab.folder / "wrong.dict"), letter_to_sound=False, derived=2)
    recipe = changed(dataclasses.replace(paper_recipe("lee-1989"), lexicon=wrong), iterations=3)
    both, alone = (
        lab.train(
            dataclasses.replace(recipe, lexicon=dataclasses.replace(wrong, keep_listed=keep)),
            isolated,
        )
        for keep in (True, False)
    )
    for word in LEXICON:
        assert set(pronunciations(alone, word)) <= set(pronunciations(both, word))
    assert ("T", "UW", "S") in set(pronunciations(both, "nine")) - set(
        pronunciations(alone, "nine")
    )
    assert_knows_the_words(alone)


def test_acoustic_segment_units_need_no_dictionary(lab, isolated):
    recipe = changed(paper_recipe("lee-1989"), states_per_phone=1, mixtures={"gaussians": 1})
    lexicon = LexiconSettings("none", segment_units=16, derived=3)
    model = lab.train(dataclasses.replace(recipe, lexicon=lexicon), isolated)
    assert model.units.state_count == 18
    assert len(pronunciations(model, "six")[0]) > 2
    assert_knows_the_words(model)
    with pytest.raises(CorpusError, match="lower segment_units"):
        lab.train(
            dataclasses.replace(recipe, lexicon=dataclasses.replace(lexicon, segment_units=999)),
            isolated,
        )


def small(name, phones, **changes):
    recipe = dataclasses.replace(paper_recipe(name), lexicon=phones)
    first = dataclasses.replace(
        recipe.stage[0],
        share=1.0,
        iterations=5,
        realign=(2, 3, 5),
        mixtures=MixtureSettings(gaussians=2),
    )
    return changed(
        dataclasses.replace(recipe, stage=(first, recipe.stage[-1])), iterations=2, **changes
    )


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("lee-1990", {"least_tokens": 4}),
        ("lee-1990", {"least_tokens": 8, "by_gender": True}),
        ("shen-1998", {"units": "demiphones", "least_tokens": 4}),
        ("byblos", {"word_tokens": 26, "discrete": {"codewords": 64, "smooth": True}}),
        (
            "hon-1992",
            {"states": 60, "discrete": {"codewords": 32}, "vocabulary": ("trees", "bias")},
        ),
    ],
)
def test_each_papers_model_recognises_a_new_sentence(lab, phones, connected, name, changes):
    (lab.folder / "menu.txt").write_text("nine six two one five\n")
    recipe = dataclasses.replace(small(name, phones), vocabulary=str(lab.folder / "menu.txt"))
    lab.train(changed(recipe, **changes), connected).save(lab.folder / "saved.model")
    assert_knows_a_sentence(offhook.load_model(lab.folder / "saved.model"))


@pytest.mark.parametrize("method", ["mce", "mmi"])
def test_a_discriminative_stage_lowers_its_loss(lab, phones, connected, log, method):
    recipe = small("lee-1990", phones, units="phones", mixtures={"gaussians": 1})
    mixtures = MixtureSettings(method, merge_garbage=method == "mmi")
    search = dataclasses.replace(recipe.search, beam=40, word_cost=0)
    recipe = followed(
        dataclasses.replace(recipe, search=search), Stage(3, "same", mixtures=mixtures)
    )
    assert_knows_a_sentence(lab.train(recipe, connected))
    found = re.findall(rf"{method.upper()}(?: loss)? (-?[\d.]+)", log.getvalue())
    losses = [float(loss) for loss in found]
    assert losses[0] > losses[1] > losses[2]


def test_only_a_discriminative_stage_takes_its_shards_in_turn():
    with pytest.raises(SettingsError, match="iteration_shards needs the method mce or mmi"):
        MixtureSettings(iteration_shards=2)


@pytest.mark.parametrize("method", ["sbr", "cdcn", "isdcn"])
def test_a_model_trains_on_what_its_compensation_gives_a_call(
    lab, phones, connected, monkeypatch, method
):
    trained_on, hear = [], Listener.hear

    def overhear(listener, samples):
        trained_on.append((samples, hear(listener, samples)))
        return trained_on[-1][1]

    recipe = dataclasses.replace(small("lee-1990", phones), channel=ChannelSettings(method=method))
    with monkeypatch.context() as patch:
        patch.setattr(Listener, "hear", overhear)
        model = lab.train(changed(recipe, units="phones"), connected)
    samples, features = [
        pair for pair in trained_on if pair[1].shape[1] == model.front_end.dimensions
    ][-1]
    assert np.array_equal(Listener.of(model).hear(samples), features)
    assert not np.array_equal(Listener.of(model.with_channel(method="cms")).hear(samples), features)
    assert_knows_a_sentence(model)


def test_a_given_model_lends_its_codewords_to_simulated_calls(lab, connected, gmm):
    stage = Stage(3, "phones", simulate=True, mixtures=MixtureSettings(gaussians=2))
    recipe = dataclasses.replace(
        paper_recipe("lee-1990"),
        aligner=gmm.name,
        front_end=gmm.front_end,
        channel=ChannelSettings(method="cdcn"),
        stage=(stage,),
    )
    model = lab.train(recipe, connected)
    assert np.array_equal(model.arrays["channel.codewords"], gmm.arrays["channel.codewords"])
    assert_knows_a_sentence(model)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"method": "sm"}, "search by the finished model.*train with cms"),
        ({"method": "sbr+sm"}, "search by the finished model.*train with sbr,"),
        ({"method": "sbr", "codebook": "phones"}, "finished model's alignments"),
    ],
)
def test_a_compensation_that_needs_the_finished_model_cannot_train_it(settings, complaint):
    with pytest.raises(SettingsError, match=complaint):
        dataclasses.replace(paper_recipe("lee-1990"), channel=ChannelSettings(**settings))


def test_a_stage_cannot_have_more_states_than_its_aligner(lab, phones, connected):
    with pytest.raises(CorpusError, match=r"5 states.*has 3"):
        lab.train(small("lee-1990", phones, states_per_phone=5), connected)


def test_a_recording_at_the_papers_rate_is_read(lab, gmm):
    from offhook.audio.files import read_audio

    soundfile.write(lab.folder / "slow.wav", soxr.resample(heard("six"), 8000, 6667), 6667)
    assert recognise(gmm, list(LEXICON), *read_audio(lab.folder / "slow.wav")) == "six"
