"""Print all that the kernels decide in some calls, and then whether numba was needed for it."""

import json
import sys

import numpy as np

import offhook
from offhook_models import shipped_models
from tests.engine.test_streaming import conversation
from tests.speech import say


def transcribe(name):
    model, audio = offhook.load_model(name), conversation()
    is_english = name.startswith("en")
    grammar = {"code": "builtin:digits?length=4", "name": ["zorblat"]} if is_english else ["ni3"]
    call = offhook.Recognizer(model, offhook.compile_grammar(grammar, model), nbest=3, threshold=0)
    prompt = np.resize(say("what is the weather like in paris"), len(audio))
    results = call.feed(audio[:9000])
    partial = call.partial
    results += call.feed(audio[9000:]) + call.feed(audio + np.roll(prompt, 400) // 8, prompt)
    call.survey([say("nine five")])
    results += call.feed(say("five six seven eight")) + call.finish()
    return [partial, *(result.to_dict() for result in results)]


if __name__ == "__main__":
    print(json.dumps({name: transcribe(name) for name in sys.argv[1:] or shipped_models()}))
    print("numba" in sys.modules)
