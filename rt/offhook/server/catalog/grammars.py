"""Networks by name: those made ready before the port opens, and a cache of the rest."""

import logging
import os
from pathlib import Path

from offhook.errors import GrammarError, OffhookError
from offhook.grammar.formats.detect import SUFFIXES
from offhook.model import Model
from offhook.network.network import Network
from offhook.server.catalog.cache import Cache
from offhook.server.catalog.compile_job import BUILTIN, Job
from offhook.server.catalog.compilers import Compilers, warm_meanings
from offhook.server.catalog.folders import Folder, stamp_of
from offhook.server.errors import Refusal
from offhook.server.metrics import Metrics
from offhook.server.settings import File, Settings

log = logging.getLogger("offhook.server")

_BUILTINS = ("boolean", "currency", "date", "digits", "number", "phone", "time")
_SUFFIXES = (".net", *SUFFIXES)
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
        self._ready: dict[Job, Network] = {}
        self._cache: Cache[Job, Network] = Cache(self._compile, _size_of, _CACHE_BYTES)
        self.default = self._prepare(self._default_job(os.fspath(settings.grammar)))
        files = self.folder.names() if self.folder else ()
        for name in (*(BUILTIN + kind for kind in _BUILTINS), *files):
            try:
                self._prepare(self._named_job(name))
            except OffhookError as error:  # it may be only a part of other grammars
                log.warning("cannot serve a grammar: %s", error)

    async def named(self, name: File) -> Network:
        """A string is a builtin or a name in the folder. A path object is free."""
        if isinstance(name, os.PathLike):
            path = Path(name).absolute()
            return await self._get(Job(str(path), stamp=stamp_of(path)))
        return await self._get(self._named_job(name))

    async def listed(self, phrases: object, *, is_loop: bool = False) -> Network:
        if not isinstance(phrases, list | tuple) or not all(type(p) is str for p in phrases):
            raise GrammarError("the phrase list is not a list of strings; give one")
        most, text = self._settings.max_phrase_words, " ".join(phrases)
        if len(text) > most * _CHARACTERS_PER_WORD or len(text.split(maxsplit=most)) > most:
            raise Refusal("size", f"a phrase list may hold {most:,} words; shorten it")
        return await self._get(Job(tuple(phrases), is_loop))

    async def _get(self, job: Job) -> Network:
        return self._ready.get(job) or await self._cache.get(job)

    async def _compile(self, job: Job) -> Network:
        try:
            network = await self.compilers.compile(self._as_set(job))
        except GrammarError as error:  # clients see this, and need not learn where the folder is
            raise GrammarError(str(error).replace(f"{job.root}{os.sep}", "")) from None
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
        return self._named_job(name) if in_folder else Job(name)

    def _named_job(self, name: str) -> Job:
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
