"""Networks by name: those made ready before the port opens, and a cache of the rest."""

import logging
import os
from collections.abc import Mapping, Sequence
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
        self.default_job = self._default_job(settings.grammar_names)
        self.default = self._prepare(self.default_job)
        files = self.folder.names() if self.folder else ()
        for name in (*(BUILTIN + kind for kind in _BUILTINS), *files):
            try:
                self._prepare(self.job_for(name))
            except OffhookError as error:  # it may be only a part of other grammars
                log.warning("cannot serve a grammar: %s", error)

    async def named(self, name: File) -> Network:
        return await self.get(self.job_for(name))

    async def listed(self, phrases: object, *, is_loop: bool = False) -> Network:
        return await self.get(self.list_job(phrases, is_loop=is_loop))

    def list_job(self, phrases: object, *, is_loop: bool = False) -> Job:
        if not isinstance(phrases, list | tuple) or not all(type(p) is str for p in phrases):
            raise GrammarError("the phrase list is not a list of strings; give one")
        most, text = self._settings.max_phrase_words, " ".join(phrases)
        if len(text) > most * _CHARACTERS_PER_WORD or len(text.split(maxsplit=most)) > most:
            raise Refusal("size", f"a phrase list may hold {most:,} words; shorten it")
        return Job(tuple(phrases), is_loop)

    async def together(self, weighted: Sequence[tuple[Job, float]]) -> Network:
        """Several grammars at once. `name_among` tells which of them a result is from."""
        if len(weighted) == 1:
            return await self.get(weighted[0][0])
        return await self.get(union_job({str(n): each for n, each in enumerate(weighted)}))

    async def get(self, job: Job) -> Network:
        job = self._as_set(job)
        return self._ready.get(job) or await self._cache.get(job)

    async def _compile(self, job: Job) -> Network:
        try:
            network = await self.compilers.compile(job)
        except GrammarError as error:  # clients see this, and need not learn where the folder is
            root = f"{self.folder.root}{os.sep}" if self.folder else ""
            raise GrammarError(str(error).replace(root, "")) from None
        self._metrics.add("compilations")
        return network

    def _prepare(self, job: Job) -> Network:
        job = self._as_set(job)
        if job not in self._ready:
            self._ready[job] = warm_meanings(job.compile(self._model, self._settings.lexicon))
        return self._ready[job]

    def _as_set(self, job: Job) -> Job:
        spot = self._settings.spot if job.spot is None else job.spot
        return job._replace(strict=self._settings.strict, spot=spot)

    def _default_job(self, names: Sequence[str]) -> Job:
        if len(names) > 1:
            return union_job({name: (self._default_job([name]), 1) for name in names})
        in_folder = self.folder and self.folder.find(names[0].partition("#")[0])
        return self.job_for(names[0]) if in_folder else Job(names[0])

    def job_for(self, name: File) -> Job:
        """A string is a builtin or a name in the folder. A path object is free."""
        if isinstance(name, os.PathLike):
            absolute = Path(name).absolute()
            return Job(str(absolute), stamp=stamp_of(absolute))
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


def union_job(weighted: Mapping[str, tuple[Job, float]]) -> Job:
    """Several grammars at once. A result's `grammar` is the name of its own."""
    if not 1 <= len(weighted) <= MOST_AT_ONCE:
        raise GrammarError(f"a question may have 1 to {MOST_AT_ONCE} grammars, not {len(weighted)}")
    if not all(isinstance(name, str) and len(name) <= _LONGEST_NAME for name in weighted):
        raise GrammarError(f"a grammar's name must be a string of up to {_LONGEST_NAME} characters")
    return Job("", members=tuple((name, *each) for name, each in weighted.items()))


def name_among(names: Sequence[str], matched: str) -> str:
    """`names` are those of the list given to `together`. A lone grammar may be a union itself."""
    return names[int(matched) if len(names) > 1 else 0]


def _size_of(network: Network) -> int:
    return max(_LEAST_BYTES, sum(array.nbytes for array in network.layout))
