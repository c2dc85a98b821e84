"""The whole trainer, on a small synthetic corpus."""

import logging
import operator
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import offhook
from offhook.errors import CorpusError
from offhook_tools.cli.main import main
from offhook_tools.train.recipes.network_sizes import with_sizes_of
from offhook_tools.train.recipes.recipe import read_recipe
from offhook_tools.train.recipes.stage import NeuralSettings
from tests.speech import joined, pause, say

LEXICON = {"one": "W AH N", "two": "T UW", "six": "S IH K S", "nine": "N AY N", "oh": "OW"}
RECIPE = """
set_aside = 0.2
lexicon = { source = "words.dict", letter_to_sound = false }
confidence = { trials = 150 }
corpus = [{ path = "calls.csv", copies = 2, set_aside_by = "utterance" }]
search = { word_cost = 4 }

[[stage]]
units = "phones"
iterations = 6
realign = [2, 3, 5]
mixtures = { gaussians = 2 }

[[stage]]
states = 70
frames_per_state = 60
simulate = true
iterations = 4
mixtures = { method = "forward-backward", gaussians = 4, decorrelate = true }
"""
NEURAL = """
extends = "tiny.toml"
search = { acoustic_weight = 1, word_cost = 5 }

[[stage]]
states = 30
states_per_phone = 1
simulate = true
iterations = 3
front_end = { filters = 24, cepstra = 24, derivatives = 0 }
neural = { SIZES, learning_rate = [0.01, 0.01] }

[[stage]]
units = "same"
simulate = true
iterations = 3
neural = { criterion = "mmi", boost = 1, batch_steps = 256 }
""".replace("SIZES", "width = 64, bottleneck = 32, dilations = [1, 1, 1], batch_steps = 256")
TRANSFORMER = """
aligner = "tiny.model"
set_aside = 0.2
confidence = { trials = 40 }
corpus = [{ path = "calls.csv", copies = 3, set_aside_by = "utterance" }]
search = { acoustic_weight = 1, word_cost = 4 }

[[stage]]
units_from = "neural.model"
simulate = true
iterations = 3
front_end = { filters = 24, cepstra = 24, derivatives = 0 }
neural = { architecture = "transformer", width = 64, layers = 1, look_ahead = 1, batch_steps = 256, learning_rate = [0.01, 0.003] }

[[stage]]
units = "same"
simulate = true
iterations = 1
neural = { batch_steps = 256, iteration_shards = 3, learning_rate = [0.001, 0] }
"""  # noqa: E501
PUPIL = """
aligner = "tiny.model"
confidence = { trials = 0 }
corpus = [{ path = "wrong.csv", copies = 2 }]
search = { acoustic_weight = 1, word_cost = 2 }

[[stage]]
units_from = "neural.model"
teacher = "neural.model"
simulate = true
iterations = 2
front_end = { filters = 20, cepstra = 20, derivatives = 0 }

[stage.neural]
criterion = "mmi"
width = 64
bottleneck = 32
batch_steps = 256
repeats = 3
teacher_share = 1
learning_rate = [0.01, 0]
"""
OFFHOOK = [sys.executable, "-m", "offhook_tools.cli.main"]
KILLED_AT_ITERATION_4 = """
import signal
from offhook_tools.cli.main import main
from offhook_tools.train.work.workspace import Workspace

Workspace.say = lambda _, text: "iteration 4" in text and signal.raise_signal(signal.SIGKILL)
main()
"""


def run(folder, *arguments):
    done = subprocess.run([*OFFHOOK, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def write_corpus(folder, name, count, distort=lambda samples: samples):
    rng, rows = np.random.default_rng(0), ["path,text,speaker"]
    for number in range(count):
        text, voice = " ".join(rng.choice(list(LEXICON), 4)), ("rms", "slt")[number % 2]
        samples = joined(text, voice, rng)
        soundfile.write(
            folder / f"{name}{number}.wav", distort(samples + pause(9)[: len(samples)]), 8000
        )
        rows.append(f"{name}{number}.wav,{text},{voice}")
    (folder / f"{name}.csv").write_text("\n".join(rows))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("training")
    write_corpus(folder, "calls", 60)
    (folder / "words.dict").write_text(
        "".join(f"{word} {said}\n" for word, said in LEXICON.items())
    )
    (folder / "tiny.toml").write_text(RECIPE)
    (folder / "neural.toml").write_text(NEURAL)
    run(folder, "train", "tiny.toml", "--workers", "1")
    return folder


def hear(path, text, speak=say):
    model = offhook.load_model(path)
    network = offhook.compile_grammar(offhook.grammar.word_loop(list(LEXICON)), model)
    call = offhook.Recognizer(model, network, whole=True, threshold=0)
    samples = speak(text)
    return (call.feed(samples + pause(9)[: len(samples)]) + call.finish())[0]


def test_a_trained_model_recognises_new_sentences(folder):
    result = hear(folder / "tiny.model", "nine six two one six")
    assert result.text == "nine six two one six"
    assert result.confidence > hear(folder / "tiny.model", "strawberry marmalade").confidence


def test_a_killed_run_resumes_to_the_same_model_with_other_workers(folder):
    command = ["train", "tiny.toml", "-o", "again.model", "--workers", "2"]
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_ITERATION_4, *command], cwd=folder)
    assert killed.returncode == -signal.SIGKILL
    assert not (folder / "again.model").exists()
    assert run(folder, *command).stderr.count("iteration 3") == 1  # the second stage's
    assert (folder / "again.model").read_bytes() == (folder / "tiny.model").read_bytes()


def test_a_cluster_gives_the_same_model_though_a_worker_is_killed(folder):
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, silence_logs=logging.CRITICAL, **settings) as cluster:
        command = [
            "train",
            "tiny.toml",
            "-o",
            "cluster.model",
            "--scheduler",
            cluster.scheduler_address,
        ]
        with subprocess.Popen(
            [*OFFHOOK, *command], cwd=folder, stderr=subprocess.PIPE, text=True
        ) as process:
            assert any("iteration 2" in line for line in process.stderr)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            log = process.stderr.read()
    assert process.returncode == 0, log
    assert (folder / "cluster.model").read_bytes() == (folder / "tiny.model").read_bytes()


@pytest.fixture(scope="module")
def log(folder):
    """Of training neural.model."""
    pytest.importorskip("torch", reason="needs the neural extra")
    return run(folder, "train", "neural.toml", "--work", "tiny.work").stderr


def test_a_transformer_trains_and_goes_on_from_its_model_file(folder, log):
    (folder / "first.toml").write_text(TRANSFORMER.rpartition("[[stage]]")[0])
    (folder / "both.toml").write_text(TRANSFORMER)
    before = run(folder, "train", "first.toml", "--work", "tiny.work", "--workers", "1").stderr
    further = ["--from", "first.model", "--stage", "2", "--work", "tiny.work", "--workers", "1"]
    after = run(folder, "train", "both.toml", *further).stderr
    assert "stage 1 of" not in after
    untrained, *_, trained, kept = map(float, re.findall(r"aside: [\w-]+ ([\d.]+)", before + after))
    assert kept < trained + 0.05 < untrained
    first, both = (offhook.load_model(folder / f"{name}.model") for name in ("first", "both"))
    assert both.header["scorer"]["shards"] == first.header["scorer"]["shards"] + 3
    assert hear(folder / "both.model", "nine six two one six").text == "nine six two one six"

    head, _, last = TRANSFORMER.rpartition("[[stage]]")
    (folder / "mean.toml").write_text(
        f"{head}[[stage]]\naverage_with = 1\naverage_share = 0.3{last}"
    )
    run(folder, "train", "mean.toml", *further)
    models = (first, both, offhook.load_model(folder / "mean.model"))
    one, other, mean = (model.arrays["scorer.norms"] for model in models)
    assert np.abs(mean - 0.3 * one - 0.7 * other).max() <= 2 < np.abs(one - other).max() / 4


def test_a_pupil_learns_the_words_from_its_teacher_where_the_transcripts_are_wrong(folder, log):
    header, *rows = (row.split(",") for row in (folder / "calls.csv").read_text().splitlines())
    swapped = {"one": "nine", "nine": "one"}
    wrong = [(path, re.sub("one|nine", lambda m: swapped[m[0]], text), _) for path, text, _ in rows]
    (folder / "wrong.csv").write_text("\n".join(map(",".join, [header, *wrong])))
    (folder / "pupil.toml").write_text(PUPIL)
    run(folder, "train", "pupil.toml", "--work", "tiny.work", "--workers", "1")
    assert hear(folder / "pupil.model", "nine six two one six").text == "nine six two one six"


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ([], "needs a model to go on from"),
        (["--stage", "2"], "give their model with --from"),
        (["--from", "en-us", "--stage", "3"], "has only 1 stages"),
        (["--from", "en-us-gmm"], "give the stage `mixtures`"),
        (["--from", "zh-cn"], "has other phones"),
        (["--from", "en-us"], "averaged only with a stage from 0 to 0"),
    ],
)
def test_a_start_that_cannot_work_is_refused(tmp_path, monkeypatch, capsys, flags, complaint):
    recipe = 'aligner = "en-us-gmm"\ncorpus = [{ path = "calls.csv" }]\n[[stage]]\nunits = "same"'
    (tmp_path / "on.toml").write_text(f"{recipe}\niterations = 1\naverage_with = 1\nneural = {{}}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["offhook", "train", "on.toml", *flags])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert complaint in capsys.readouterr().err


def test_a_network_with_odd_inputs_is_refused_before_it_trains(tmp_path):
    (tmp_path / "odd.toml").write_text(re.sub("front_end = .*", "", PUPIL))
    with pytest.raises(CorpusError, match="even number of features, not 39"):
        read_recipe(tmp_path / "odd.toml")


def test_training_on_keeps_a_networks_sizes(default_model):
    assert (
        with_sizes_of(default_model, NeuralSettings()).width
        == default_model.scorer.up.biases.shape[1]
    )
    with pytest.raises(CorpusError, match="must keep the network's sizes; its width is"):
        with_sizes_of(default_model, NeuralSettings(width=64))


def test_adapting_keeps_the_boost_that_a_network_trained_with(folder, log):
    briefly = ["--epochs", "1", "--workers", "1"]
    run(folder, "adapt", "--data", "calls.csv", "-m", "neural.model", "-o", "kept.model", *briefly)
    assert offhook.load_model(folder / "kept.model").header["scorer"]["boost"] == 1


def test_a_neural_model_trains_on_the_mixtures_alignments(folder, log):
    assert "iteration" not in log
    losses = [
        float(loss) for loss in re.findall(r"epoch \d: cross-entropy [\d.]+, MMI ([-\d.]+)", log)
    ]
    assert losses[-1] < losses[0]
    rng = np.random.default_rng(1)
    texts = [" ".join(rng.choice(list(LEXICON), 5)) for _ in range(40)]
    heard = (hear(folder / "neural.model", t, lambda t: joined(t, "rms", rng)).text for t in texts)
    assert sum(map(operator.eq, heard, texts)) >= 27  # which ones it misses varies by processor


def test_adapting_lowers_the_error_on_a_strange_line(model, tmp_path):
    if model.header["scorer"]["kind"] == "neural":
        pytest.importorskip("torch", reason="needs the neural extra")

    def warble(samples):
        return (samples * (0.3 + np.cos(2 * np.pi * 420 / 8000 * np.arange(len(samples))))).astype(
            np.int16
        )

    write_corpus(tmp_path, "site", 60, warble)
    output = run(
        tmp_path,
        "adapt",
        "--data",
        "site.csv",
        "-m",
        model.name,
        "-g",
        "builtin:digits",
        "-o",
        "site.model",
        "--workers",
        "1",
    ).stdout
    before, after = map(float, re.findall(r"([\d.]+)% word error", output))
    assert after < before / 2


def test_adapting_to_a_grammar_needs_no_new_recordings(gmm, tmp_path):
    write_corpus(tmp_path, "corpus", 60)
    (tmp_path / "menu.txt").write_text("nine\nsix\nnone\n")
    command = ["adapt", "-m", gmm.name, "-g", "menu.txt", "-o", "menu.model", "--workers", "1"]
    refused = subprocess.run([*OFFHOOK, *command], cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 2 and "--corpus" in refused.stderr
    output = run(tmp_path, *command, "--corpus", "corpus.csv").stdout
    before, after = map(float, re.findall(r"([\d.]+)% word error on [1-9]", output))
    assert after <= before
    adapted = offhook.load_model(tmp_path / "menu.model")
    assert not np.array_equal(adapted.scorer.means, gmm.scorer.means)
    assert hear(tmp_path / "menu.model", "nine six two").text == "nine six two"


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (("gaussians = 2", "gausians = 2"), "no setting 'gausians'"),
        (("iterations = 6", 'iterations = "6"'), "iterations must be of type int"),
        (("set_aside = 0.2", "set_aside = 2"), "set_aside must be from 0 to 0.5"),
        (("set_aside = 0.2", "set_aside = "), "not valid TOML.*line 2"),
        (("set_aside = 0.2", 'extends = "bad.toml"'), "extends itself"),
        (("simulate = true", "simulate = true\nrealign = [2]"), "realign"),
        (("mixtures = { gaussians = 2", "neural = { boost = 1 } #"), "boost needs criterion"),
    ],
)
def test_a_bad_recipe_says_what_is_wrong(tmp_path, change, complaint):
    (tmp_path / "bad.toml").write_text(RECIPE.replace(*change))
    with pytest.raises(CorpusError, match=f"bad.toml.*{complaint}"):
        read_recipe(tmp_path / "bad.toml")
