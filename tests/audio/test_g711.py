import io

import numpy as np
import pytest
import soundfile

from offhook.audio import g711

LAWS = [
    ("ULAW", g711.encode_mulaw, g711.decode_mulaw),
    ("ALAW", g711.encode_alaw, g711.decode_alaw),
]


@pytest.mark.parametrize(("subtype", "encode", "decode"), LAWS)
def test_every_code_and_sample_agrees_with_libsndfile(subtype, encode, decode):
    settings = {"samplerate": 8000, "format": "RAW", "subtype": subtype}
    codes = bytes(range(256))
    levels, _ = soundfile.read(io.BytesIO(codes), channels=1, dtype="int16", **settings)
    np.testing.assert_array_equal(decode(codes), levels, strict=True)
    np.testing.assert_array_equal(decode(np.arange(256, dtype=np.uint8)), levels, strict=True)

    samples = np.arange(-32768, 32768).astype(np.int16)
    file = io.BytesIO()
    soundfile.write(file, samples, **settings)
    assert encode(samples).tobytes() == file.getvalue()
