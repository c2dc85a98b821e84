"""Every error that Offhook raises for bad input. A message is one line: where, why, remedy."""


class OffhookError(Exception):
    """The root of Offhook's errors."""


class AudioError(OffhookError):
    """Audio that cannot be read, or a device that cannot be opened."""


class GrammarError(OffhookError):
    """A grammar that cannot be read or compiled."""


class TagError(GrammarError):
    """A tag that failed on one sentence, or passed a limit."""


class LexiconError(OffhookError):
    """Words with no pronunciation, or a lexicon that cannot be read."""


class ModelError(OffhookError):
    """A model or network that is missing, damaged or mismatched."""


class SettingsError(OffhookError, ValueError):
    """A setting or argument that cannot work."""


class CorpusError(OffhookError):
    """A corpus or recipe that cannot be trained or evaluated on."""
