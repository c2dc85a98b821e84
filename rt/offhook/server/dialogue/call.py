"""A call, as the application sees it."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from offhook.endpoint.timers import Timers
from offhook.errors import GrammarError, SettingsError
from offhook.network.network import Network
from offhook.results import Result
from offhook.server.catalog.compile_job import BUILTIN, Job
from offhook.server.catalog.folders import Folder
from offhook.server.catalog.grammars import union_job
from offhook.server.dialogue.checks import Accept, Check
from offhook.server.dialogue.playback import Line, TransferringLine
from offhook.server.dialogue.turns import Turns
from offhook.server.errors import HungUp
from offhook.server.settings import File
from offhook.server.shared_state import SharedState

_MOST_PROMPTS = 200

Prompt = File | Sequence[File]
Source = File | Sequence[str]
Grammars = Source | Mapping[str, Source] | Network


class Call:
    """What `handle(call)` is given. When the handler returns, we hang up.

    `protocol` is "sip", "chan_websocket", "audiosocket", "twilio" or "rtp". `id` is that protocol's
    name for the call, and `parameters` what else it told us, such as SIP's caller.
    """

    def __init__(
        self, dialogue: Turns, call_id: str, protocol: str, parameters: Mapping[str, str]
    ) -> None:
        self.id, self.protocol, self.parameters = call_id, protocol, dict(parameters)
        self._turns, self._shared = dialogue, dialogue.shared
        self._is_busy = False
        self._grammar: Job | Network = self._shared.grammars.default_job

    def __repr__(self) -> str:
        return f"<Call {self.id!r} by {self.protocol}>"

    async def listen(
        self,
        grammar: Grammars | None = None,
        *,
        prompt: Prompt | None = None,
        timers: Timers | None = None,
        threshold: float | None = None,
        nbest: int | None = None,
        sensitivity: float | None = None,
        spot: bool | None = None,
        accept: Accept | None = None,
        keep_audio: bool | None = None,
        second_look: bool | None = None,
    ) -> Result:
        """Ask one question and return the answer, or raise HungUp.

        The prompt, an audio file or several, stops when the caller speaks or presses a key, and
        the no-input timer starts when it ends. A dict of grammars by name are heard at once.
        The grammar and the settings stay unless given, but `spot` goes with its grammar, and
        `accept` holds for this question only.
        """
        async with self._turn():
            network, prompts = await self._network(grammar, spot), await self._audio(prompt)
            with Check(accept) as check:
                return await self._turns.ask(
                    network,
                    prompts,
                    timers,
                    threshold=threshold,
                    nbest=nbest,
                    sensitivity=sensitivity,
                    accept=check,
                    keep_audio=keep_audio,
                    second_look=second_look,
                )

    async def play(self, prompt: Prompt) -> None:
        """Play a prompt to its end, or raise HungUp. Keys are kept for the next question."""
        async with self._turn():
            await self._turns.play(await self._audio(prompt))

    async def transfer(self, target: str) -> bool:
        """Hand a SIP call to a number or a URI, or raise HungUp.

        True means that it went through, and the call is over. After False, the call goes on.
        """
        line = self._turns.line
        if not isinstance(line, TransferringLine):
            raise SettingsError(f"only SIP calls can be transferred; this is by {self.protocol}")
        async with self._turn():
            self._turns.listener.keep_audio(0)
            if not self._turns.is_over and await line.transfer(target):
                self.hang_up()
                return True
        if self._turns.is_over:
            raise HungUp("the call is over")
        return False

    def hang_up(self, *, failed: bool = False) -> None:
        """End the call now, for a handler that has more to do afterwards.

        `failed` tells the phone system of a fault, where the protocol can, as an exception does.
        """
        self._turns.hang_up(failed)

    @contextlib.asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        if self._is_busy:
            raise SettingsError("this call is already listening or playing; await that first")
        self._is_busy = True
        self._turns.listener.keep_audio()
        try:
            await asyncio.sleep(0)  # a handler that loops on errors must not stop the others
            yield
        finally:
            self._is_busy = False
            self._turns.rest()

    async def _network(self, grammar: Grammars | None, spot: bool | None) -> Network:
        if grammar is None and spot is None:
            return self._turns.recognizer.network
        chosen = self._grammar if grammar is None else self._chosen(grammar)
        if isinstance(chosen, Job):
            network = await self._shared.grammars.get(chosen._replace(spot=spot))
        elif spot and not chosen.spots:
            raise GrammarError("this network does not spot; compile it with spot=True")
        else:
            network = chosen
        self._grammar = chosen
        return network

    def _chosen(self, grammar: Grammars) -> Job | Network:
        if isinstance(grammar, Network):
            return grammar
        if isinstance(grammar, Mapping):
            return union_job({name: (self._job(each), 1) for name, each in grammar.items()})
        return self._job(grammar)

    def _job(self, source: Source) -> Job:
        grammars = self._shared.grammars
        if isinstance(source, str) and source.startswith(BUILTIN):
            return grammars.job_for(source)
        if isinstance(source, str | os.PathLike):
            return grammars.job_for(self._located(source, grammars.folder))
        if isinstance(source, Network | Mapping):
            raise GrammarError("one of several grammars must be a builtin, a file or a list")
        return grammars.list_job(source)

    async def _audio(self, prompt: Prompt | None) -> list[np.ndarray]:
        if prompt is None:
            return []
        names: Sequence[Any] = prompt if isinstance(prompt, list | tuple) else [prompt]
        if len(names) > _MOST_PROMPTS or not all(isinstance(n, str | os.PathLike) for n in names):
            raise SettingsError(f"a prompt must be a file's name, or up to {_MOST_PROMPTS} of them")
        prompts, rate = self._shared.prompts, self._turns.line.prompt_rate
        return [await prompts.get(self._located(name, prompts.folder), rate) for name in names]

    def _located(self, name: File, folder: Folder | None) -> File:
        """With no folder, a Python handler's strings are ordinary paths. A webhook's never are."""
        return Path(name) if folder is None and self._shared.settings.webhook is None else name


Handler = Callable[[Call], Awaitable[object]]


def start_dialogue(
    shared: SharedState, line: Line, protocol: str, call_id: str, parameters: Mapping[str, str]
) -> Turns:
    """Hand a new call to the application, or raise Refusal."""
    turns = Turns(shared, line, protocol, call_id)
    steer(turns, call_id, protocol, parameters)
    return turns


def steer(turns: Turns, call_id: str, protocol: str, parameters: Mapping[str, str]) -> None:
    """The second half of `start_dialogue`, for a call that takes its line before it is answered."""
    call = Call(turns, call_id, protocol, parameters)
    turns.start(lambda: turns.shared.handler(call))
