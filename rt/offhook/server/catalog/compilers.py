"""Compile grammars in other processes, since compiling holds the GIL."""

import asyncio
import contextlib
import json
import os
import secrets
import sys
import time
from asyncio.subprocess import PIPE, Process
from pathlib import Path
from typing import Any

from offhook.errors import GrammarError, TagError
from offhook.grammar.kinds.rule_grammar import RuleGrammar
from offhook.grammar.kinds.union import GrammarUnion
from offhook.model import Model
from offhook.network.network import Network
from offhook.network.saved import load_network
from offhook.server.catalog.compile_job import Job
from offhook.server.errors import Refusal
from offhook.server.settings import Settings

PROCESSES = 2  # so that a small grammar need not wait for a large one
MAX_WAITING = 64
_PROGRAM = "import sys; from offhook.server.catalog.compile_job import main; main(*sys.argv[1:])"
_WORK_SECONDS, _REST_SECONDS = 0.001, 0.002


class Compilers:
    def __init__(self, model: Model, settings: Settings, scratch: Path) -> None:
        self._model, self._scratch, self._timeout = model, scratch, settings.compile_timeout
        model.save(scratch / "model")  # the original may be replaced while we serve
        lexicon = [] if settings.lexicon is None else [os.fspath(settings.lexicon)]
        self._arguments = [str(scratch / "model"), *lexicon]
        self._turns = asyncio.Semaphore(PROCESSES)
        self._waiting = 0
        self._free: list[Process] = []
        self._started: set[Process] = set()

    async def start(self) -> None:
        self._free.append(await self._new_process())

    async def stop(self) -> None:
        for process in list(self._started):
            await self._end(process)

    async def compile(self, job: Job) -> Network:
        if self._waiting >= MAX_WAITING:
            raise Refusal("busy", f"{MAX_WAITING} grammars are waiting to compile; try again later")
        self._waiting += 1
        output = self._scratch / secrets.token_hex(8)
        try:
            async with self._turns:
                if complaint := await self._run(job, output):
                    raise GrammarError(complaint)
                return await asyncio.to_thread(_load_gently, output, self._model)
        finally:
            self._waiting -= 1
            output.unlink(missing_ok=True)

    async def _run(self, job: Job, output: Path) -> str | None:
        process = await self._take_process()
        try:
            async with asyncio.timeout(self._timeout):
                complaint = await _converse(process, json.dumps([job, str(output)]) + "\n")
        except TimeoutError:
            await self._end(process)
            return f"the grammar took over {self._timeout:g} s to compile; make it smaller"
        self._free.append(process)
        return complaint

    async def _take_process(self) -> Process:
        self._started = {process for process in self._started if process.returncode is None}
        self._free = [process for process in self._free if process in self._started]
        return self._free.pop() if self._free else await self._new_process()

    async def _new_process(self) -> Process:
        # In a session of its own, Ctrl-C does not reach it. It ends when its input does.
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", _PROGRAM, *self._arguments),
            stdin=PIPE,
            stdout=PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            start_new_session=True,
        )
        self._started.add(process)
        await _converse(process, "")
        return process

    async def _end(self, process: Process) -> None:
        self._started.discard(process)
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()


def warm_meanings(network: Network) -> Network:
    """Build what a grammar would otherwise build for its first result, in the middle of a call."""
    if isinstance(network.grammar, RuleGrammar | GrammarUnion):
        with contextlib.suppress(TagError):
            network.grammar.interpret(network.words[:1])
    network.grammar.match_keys("1")
    _ = network.grammar.has_scripts, network.vocabulary
    return network


async def _converse(process: Any, request: str) -> str | None:
    process.stdin.write(request.encode())
    if not (reply := await process.stdout.readline()):
        raise GrammarError("the grammar compiler died; see the server's log, and its free memory")
    return json.loads(reply)


def _load_gently(path: Path, model: Model) -> Network:
    """Load in this thread, with frequent rests.

    The event loop lets go of the GIL several times for each frame, and a busy thread would keep
    it for 5 ms each time. A profile hook is the one way to make ordinary code give way sooner.
    """
    rest_at = time.perf_counter() + _WORK_SECONDS

    def rest(*_: object) -> None:
        nonlocal rest_at
        if time.perf_counter() > rest_at:
            time.sleep(_REST_SECONDS)
            rest_at = time.perf_counter() + _WORK_SECONDS

    sys.setprofile(rest)
    try:
        return warm_meanings(load_network(path, model))
    finally:
        sys.setprofile(None)
