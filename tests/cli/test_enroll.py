import numpy as np
import pytest
import soundfile
import soxr
from typer.testing import CliRunner

import offhook
from offhook_tools.cli.main import app
from offhook_tools.train.enrolment import Enroller
from tests.speech import pause, say

NAMES = {"Ærø": "gonzalez", "美咲": "misaki", "Qx_1": "kowalski"}


def enroll(*arguments):
    return CliRunner().invoke(app, ["enroll", *map(str, arguments)], catch_exceptions=False).output


def test_enrolled_names_work_in_any_grammar(model, tmp_path):
    lexicon = tmp_path / "names.dict"
    lexicon.write_text("# our staff\nyep Y EH P")
    for name, sound in NAMES.items():
        for take, speed in enumerate((0.95, 1.05)):
            soundfile.write(
                tmp_path / f"{take}.wav", soxr.resample(say(sound), 16000 * speed, 32000), 16000
            )
        for _ in range(2 if name == "Ærø" else 1):  # a second time adds no line
            output = enroll(
                name, tmp_path / "0.wav", tmp_path / "1.wav", "--lexicon", lexicon, "-m", model.name
            )
        assert lexicon.read_text().count(output) == 1
    assert lexicon.read_text().startswith("# our staff\nyep Y EH P\nÆrø ")
    network = offhook.compile_grammar(
        [f"call {name}" for name in NAMES], model, lexicon=lexicon, guess=False
    )
    for name, sound in NAMES.items():
        call = offhook.Recognizer(model, network, whole=True, threshold=0)
        assert (call.feed(say(f"call {sound}")) + call.finish())[0].text == f"call {name}"


@pytest.mark.parametrize(
    ("name", "samples", "complaint"),
    [
        ("Van An", pause(1), "each word by itself"),
        ("#note", pause(1), "each word by itself"),
        ("an", pause(1), "take.wav: holds no speech"),
        ("an", np.zeros(40, np.int16), "take.wav: holds no speech"),
        ("an", pause(11), "take.wav: lasts over"),
    ],
)
def test_a_bad_name_or_recording_is_refused(tmp_path, name, samples, complaint):
    soundfile.write(tmp_path / "take.wav", samples, 8000)
    with pytest.raises(offhook.OffhookError, match=complaint):
        enroll(name, tmp_path / "take.wav", "--lexicon", tmp_path / "names.dict")
    assert not (tmp_path / "names.dict").exists()


def test_a_take_that_starts_at_its_loudest_is_speech(gmm):
    samples = say("oh")
    assert Enroller(gmm).entries({"take": samples[np.abs(samples).argmax() :][:3000]})
