"""Networks by name: those made ready before the port opens, and a cache of the rest."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from offhook.errors import GrammarError, OffhookError
from offhook.grammar.formats.detect import SUFFIXES
from offhook.model import Model
from offhook.network.network import Network
from offhook.server.catalog.cache import Cache
from offhook.server.catalog.compile_job import BUILTIN, Job
from offhook.server.catalog.compilers import Compilers, warm_meanings
from offhook.server.catalog.fetching import Fetcher
from offhook.server.catalog.folders import Folder, stamp_of
from offhook.server.errors import Refusal
from offhook.server.metrics import Metrics
from offhook.server.settings import File, Settings

log = logging.getLogger("offhook.server")

_BUILTINS = ("boolean", "currency", "date", "digits", "number", "phone", "time")
_SUFFIXES = (".net", *SUFFIXES)
MOST_AT_ONCE = 32
_LONGEST_NAME = 500
_CHARACTERS_PER_WORD = 25  # on average; it bounds a list of a few enormous words
_CACHE_BYTES = 64 << 20
_LEAST_BYTES = _CACHE_BYTES // 128  # what any network counts as, for its objects and its mapping


class Grammars:
    def __init__(self, model: Model, settings: Settings, metrics: Metrics, scratch: Path) -> None:
        self._model, self._settings, self._metrics = model, settings, metrics
        root = settings.grammars
        self.folder = None if root is None else Folder(root, _SUFFIXES)
        self.compilers = Compilers(model, settings, scratch)
        self.fetcher = Fetcher(settings)
        self._ready: dict[Job, Network] = {}
        self._cache: Cache[Job, Network] = Cache(self._compile, _size_of, _CACHE_BYTES)
        self.default = self._prepare(self._default_job(os.fspath(settings.grammar)))
        files = self.folder.names() if self.folder else ()
        for name in (*(BUILTIN + kind for kind in _BUILTINS), *files):
            try:
                self._prepare(self.job_for(name))
            except OffhookError as error:  # it may be only a part of other grammars
                log.warning("cannot serve a grammar: %s", error)

    async def named(self, name: File) -> Network:
        """A string is a builtin or a name in the folder. A path object is free."""
        if isinstance(name, os.PathLike):
            path = Path(name).absolute()
            return await self.get(Job(str(path), stamp=stamp_of(path)))
        return await self.get(self.job_for(name))

    async def listed(self, phrases: object, *, is_loop: bool = False) -> Network:
        if not isinstance(phrases, list | tuple) or not all(type(p) is str for p in phrases):
            raise GrammarError("the phrase list is not a list of strings; give one")
        most, text = self._settings.max_phrase_words, " ".join(phrases)
        if len(text) > most * _CHARACTERS_PER_WORD or len(text.split(maxsplit=most)) > most:
            raise Refusal("size", f"a phrase list may hold {most:,} words; shorten it")
        return await self.get(Job(tuple(phrases), is_loop))

    async def together(self, weighted: Sequence[tuple[Job, float]]) -> Network:
        """Several grammars at once. A result's `grammar` is its place in the list, or empty."""
        if len(weighted) > MOST_AT_ONCE:
            raise GrammarError(f"a question may have {MOST_AT_ONCE} grammars; merge some")
        networks = [await self.get(job) for job, _ in weighted]
        if len(networks) == 1:
            return networks[0]
        # A grammar for the keypad has first claim on keys, which a spoken "one" would also take.
        places = sorted(range(len(networks)), key=lambda place: bool(networks[place].words))
        return await self.get(Job("", members=tuple((str(n), *weighted[n]) for n in places)))

    async def get(self, job: Job) -> Network:
        return self._ready.get(job) or await self._cache.get(job)

    async def _compile(self, job: Job) -> Network:
        try:
            network = await self.compilers.compile(self._as_set(job))
        except GrammarError as error:  # clients see this, and need not learn where the folder is
            root = f"{self.folder.root}{os.sep}" if self.folder else ""
            raise GrammarError(str(error).replace(root, "")) from None
        self._metrics.add("compilations")
        return network

    def _prepare(self, job: Job) -> Network:
        if job not in self._ready:
            self._ready[job] = warm_meanings(
                self._as_set(job).compile(self._model, self._settings.lexicon)
            )
        return self._ready[job]

    def _as_set(self, job: Job) -> Job:
        return job._replace(strict=self._settings.strict)

    def _default_job(self, name: str) -> Job:
        in_folder = self.folder and self.folder.find(name.partition("#")[0])
        return self.job_for(name) if in_folder else Job(name)

    def job_for(self, name: str) -> Job:
        """A builtin, or a name in the folder."""
        if len(name) > _LONGEST_NAME:
            raise GrammarError(f"a grammar's name may have {_LONGEST_NAME} characters; shorten it")
        if name.startswith(BUILTIN):
            return Job(name.replace(f"{BUILTIN}grammar/", BUILTIN))
        if self.folder is None:
            raise GrammarError(f"{name[:80]!r}: there is no grammar folder; serve with --grammars")
        file, mark, rule = name.partition("#")
        path = self.folder.find(file)
        if path is None:
            raise GrammarError(f"{name[:80]!r}: not in the grammar folder; name a file inside it")
        return Job(f"{path}{mark}{rule}", root=str(self.folder.root), stamp=stamp_of(path))


def _size_of(network: Network) -> int:
    return max(_LEAST_BYTES, sum(array.nbytes for array in network.layout))
