import numpy as np
import pytest

from offhook import compile_grammar
from offhook.server.hearing.keypresses import LineRecognizer
from tests.speech import pause, say, without_pauses


@pytest.mark.parametrize(("was_asked", "value"), [(False, None), (True, "5678")])
def test_speech_that_ended_between_questions_may_have_begun_the_number(
    default_model, was_asked, value
):
    call = LineRecognizer(default_model, compile_grammar(["nine five", "no"], default_model))
    call.is_asking = was_asked
    assert call.feed(np.concatenate([pause(0.5), without_pauses(say("nine five")), pause(0.5)]))
    call.listen(compile_grammar("builtin:digits", default_model))
    [result] = call.feed(np.append(without_pauses(say("five six seven eight")), pause(3)))
    assert (result.value, result.alternatives[0].value) == (value, "5678")
