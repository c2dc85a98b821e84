"""Model and network files."""

import json

import numpy as np
import pytest
import safetensors.numpy

import offhook
from offhook.storage.container import open_container, write_container
from offhook_models import shipped_models
from tests.speech import say


def hear(model, network):
    call = offhook.Recognizer(model, network)
    return call.feed(say("four two seven one")) + call.finish()


@pytest.fixture
def saved(gmm, tmp_path):
    offhook.compile_grammar("builtin:digits?length=4", gmm).save(tmp_path / "code.network")
    return tmp_path / "code.network"


def test_a_saved_network_is_mapped_and_gives_the_same_results(gmm, saved):
    loaded = offhook.compile_grammar(saved, gmm)
    assert not loaded.layout.arcs.flags.owndata
    assert hear(gmm, loaded) == hear(gmm, offhook.compile_grammar("builtin:digits?length=4", gmm))
    assert offhook.Recognizer(gmm, loaded).press("1234")[0].value == "1234"


def test_a_shipped_model_is_a_small_safetensors_file(model, tmp_path):
    path = shipped_models()[model.name]
    assert path.stat().st_size <= 6_000_000
    arrays = safetensors.numpy.load_file(path)
    assert arrays.keys() == model.arrays.keys()
    assert all(np.array_equal(arrays[name], model.arrays[name]) for name in arrays)
    model.save(tmp_path / "copy.model")
    assert offhook.load_model(tmp_path / "copy.model").checksum == model.checksum


def test_a_network_for_another_model_is_refused(gmm, saved):
    other = gmm.with_search(word_cost=9)
    with pytest.raises(offhook.ModelError, match=r"code\.network.*another model"):
        offhook.load_network(saved, other)
    with pytest.raises(offhook.ModelError, match="another model"):
        offhook.Recognizer(other, offhook.load_network(saved, gmm))


def test_any_damage_to_a_file_is_noticed(gmm, saved):
    data, rng = saved.read_bytes(), np.random.default_rng(0)
    header = data.index(b"}}", data.index(b"data_offsets"))
    for place in [*rng.integers(0, header, 100), *rng.integers(header + 70, len(data), 50)]:
        for damaged in (
            data[:place],
            data[:place] + bytes([data[place] ^ 0x41]) + data[place + 1 :],
        ):
            saved.unlink()
            saved.write_bytes(damaged)
            with pytest.raises(offhook.ModelError, match=r"^\S+code\.network: .*"):
                offhook.load_network(saved, gmm)


@pytest.mark.parametrize(
    ("array", "column"), [("nodes", 0), ("nodes", 1), ("arcs", 0), ("arcs", 2)]
)
def test_an_index_out_of_range_is_refused_despite_a_right_checksum(gmm, saved, array, column):
    with open_container(saved, "network") as (header, arrays, _):
        changed = arrays[array].copy()
    changed[5, column] = 10**7
    write_container(saved, "network", header, {**arrays, array: changed})
    with pytest.raises(offhook.ModelError, match="out of range"):
        offhook.load_network(saved, gmm)


def test_a_model_with_any_array_cut_short_is_refused(model, tmp_path):
    for name, array in model.arrays.items():
        if not name.startswith("lexicon.") and name != "channel.phones":  # any size will do
            write_container(
                tmp_path / "m",
                "model",
                model.header,
                {**model.arrays, name: array[: len(array) // 2]},
            )
            with pytest.raises(offhook.ModelError, match="damaged"):
                offhook.load_model(tmp_path / "m")


def test_a_file_from_a_later_release_says_so(gmm, saved):
    saved.write_bytes(
        saved.read_bytes().replace(json.dumps({"version": "1"})[1:-1].encode(), b'"version": "9"')
    )
    with pytest.raises(offhook.ModelError, match=r"format version 9.*upgrade"):
        offhook.load_network(saved, gmm)


def test_a_network_is_not_taken_for_a_model(saved):
    with pytest.raises(offhook.ModelError, match="where a model is needed"):
        offhook.load_model(saved)
    with pytest.raises(offhook.ModelError, match=r"no such model.*en-us-gmm"):
        offhook.load_model("en-gb")
