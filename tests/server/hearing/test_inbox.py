import numpy as np

from offhook.server.hearing.inbox import Inbox
from tests.audio.tones import key_tones


def seconds_until_filled(last_audio):
    inbox, waited = Inbox(8000, stall_seconds=0.4), 0
    inbox.add_audio(last_audio.tobytes(), 8000, "pcm16")
    inbox.items.clear()
    while not inbox.items:
        inbox.pass_time(0.125)
        waited += 0.125
    assert len(np.concatenate(inbox.items)) == 8000 * waited  # the timers lose no time
    return waited


def test_a_line_that_stops_inside_a_tone_is_given_longer_than_a_quiet_one():
    assert seconds_until_filled(key_tones("1")) == 0.5
    assert seconds_until_filled(key_tones("1", pause=0)) == 2
