"""A small model and network of each released format, which must always open."""

from pathlib import Path

import pytest

import offhook
from offhook.storage.container import FORMAT_VERSION
from tests.speech import pause, say


@pytest.mark.parametrize("kind", ["mixtures", "discrete", "neural"])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_files_of_each_version_still_recognise(version, kind):
    folder = Path(__file__).parent / f"version-{version}"
    model = offhook.load_model(folder / f"{kind}.model")
    assert model.header["scorer"]["kind"] == kind
    samples = say("nine six two") + pause(9)[: len(say("nine six two"))]
    for grammar in (folder / f"{kind}.network", folder / "code.jsgf"):
        call = offhook.Recognizer(
            model, offhook.compile_grammar(grammar, model), whole=True, threshold=0
        )
        [result] = call.feed(samples) + call.finish()
        assert (result.text, result.slots) == ("nine six two", {"first": "9"})
