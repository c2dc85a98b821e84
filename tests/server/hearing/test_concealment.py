import numpy as np

from offhook.server.hearing.concealment import conceal


def test_concealment_continues_a_voice_and_fades():
    phases = 2 * np.pi * np.arange(960) / 57
    voice = (4000 * np.sin(phases) + 2000 * np.sin(3 * phases + 1)).astype(np.int16)
    filler = conceal(voice[:160], 800, 8000)
    assert np.corrcoef(filler[:160], voice[160:320])[0, 1] > 0.98
    assert not filler[480:].any()
    assert not conceal(voice[:10], 160, 8000).any()
