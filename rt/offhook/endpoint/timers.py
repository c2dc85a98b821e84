"""How long the recogniser waits for a caller."""

from dataclasses import dataclass, fields

from offhook.storage.settings import require_range


@dataclass(frozen=True)
class Timers:
    """The timers of MRCPv2 (RFC 6787), in seconds of audio. None switches one off.

    While they keep their defaults, the three for speech stretch for a caller who reads a string.
    """

    no_input: float | None = 5.0  # until speech or a key begins
    speech_complete: float | None = 0.3  # of silence, after a match that cannot be extended
    speech_incomplete: float | None = 1.2  # of silence, after anything else
    recognition: float | None = 10.0  # for a whole utterance
    inter_digit: float | None = 5.0  # between keys
    terminator: float | None = 0.0  # for the terminating key, after keys that cannot be extended

    def __post_init__(self) -> None:
        for field in fields(self):
            if (seconds := getattr(self, field.name)) is not None:
                require_range(f"the timer {field.name}", seconds, 0, 1e6)


NO_TIMERS = Timers(None, None, None, None, None, None)
# Nobody waits on a recording, so its silences and its long sentences are not time-outs.
RECORDING_TIMERS = Timers(no_input=None, recognition=60)
