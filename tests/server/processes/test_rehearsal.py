import pytest

from offhook import Recognizer
from offhook.server.settings import Settings
from offhook.server.shared_state import SharedState


@pytest.mark.parametrize(
    ("second_look", "models"), [(False, ["en-us"]), (True, ["en-us", "en-us-large"])]
)
def test_each_model_has_run_before_the_first_call(monkeypatch, tmp_path, second_look, models):
    rehearsed, finish = [], Recognizer.finish

    def noting(call):
        rehearsed.append(call.model.name)
        return finish(call)

    monkeypatch.setattr(Recognizer, "finish", noting)
    SharedState(Settings(second_look=second_look), None, tmp_path)
    assert rehearsed == models
