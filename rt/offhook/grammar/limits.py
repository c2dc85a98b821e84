"""How large a grammar may be. docs/grammars.md states these limits."""

from offhook.errors import GrammarError

MAX_FILE_BYTES = 64 << 20  # after decompression
MAX_RULE_TEXT = 8 << 20  # characters of one JSGF or SRGS file
MAX_FILES = 500
MAX_SYMBOLS = 100_000  # words, operators and elements, over all the files of a grammar
MAX_NESTING = 50  # brackets or items in a rule
MAX_REPEAT = 1000
MAX_EXPANSION = 200_000  # parts, once references and repeats are written out
MAX_GRAPH_WORK = 1_000_000  # arcs followed in one attempt to build the graph
MAX_LIST_WORDS = 1_000_000
MAX_NGRAMS = 2_000_000
MAX_DIGITS = 100  # of builtin:digits
MAX_VALUE_SIZE = 100_000  # characters in a string that tags make, or parts in a value
SCRIPT_SECONDS = 0.1  # of processor time, for all the tags of one sentence
SCRIPT_MEMORY = 32 << 20
SCRIPT_STACK = 1 << 20
CENTRE_DEPTH = 5  # how many times a rule may lie in the middle of itself


class Allowance:
    """Counts work, and raises GrammarError with `message` as soon as there is too much."""

    def __init__(self, amount: int, message: str) -> None:
        self._left = amount
        self._message = message

    def spend(self, amount: int = 1) -> None:
        self._left -= amount
        if self._left < 0:
            raise GrammarError(self._message)
