"""A handler that lets a web application steer: we post each event, and it replies with a step."""

import contextlib
import json
from dataclasses import dataclass, fields
from typing import Any

import aiohttp

from offhook.endpoint.timers import Timers
from offhook.errors import OffhookError, SettingsError
from offhook.server.dialogue.call import Call
from offhook.server.errors import HungUp
from offhook.server.settings import Settings
from offhook.storage.settings import read_settings

_KEEP_ALIVE_SECONDS = 1  # less than web servers allow, since a POST cannot safely be repeated
_REPLY = "the webhook's reply"


class WebhookError(OffhookError):
    """A webhook that did not answer as it must. The message never holds its URL."""


@dataclass(frozen=True)
class Step:
    grammar: str | list[str] | dict[str, str | list[str]] | None = None
    prompt: str | list[str] | None = None
    timers: Timers | None = None
    threshold: float | None = None
    nbest: int | None = None
    sensitivity: float | None = None
    spot: bool | None = None
    barge_in: bool = True
    hang_up: bool = False
    transfer: str | None = None
    state: Any = None
    second_look: bool | None = None


class Webhook:
    def __init__(self, url: str, settings: Settings) -> None:
        self._url, self._timeout, self._most = url, settings.webhook_timeout, settings.max_message
        self._client = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=_KEEP_ALIVE_SECONDS),
            timeout=aiohttp.ClientTimeout(total=self._timeout, ceil_threshold=float("inf")),
            cookie_jar=aiohttp.DummyCookieJar(),  # a cookie would pass from one call to another
            auto_decompress=False,
            skip_auto_headers=["Accept-Encoding"],
        )

    async def __call__(self, call: Call) -> None:
        about = {"id": call.id, "protocol": call.protocol, "parameters": call.parameters}
        event: dict[str, Any] = {"event": "start"}
        state = None
        try:
            while True:
                reply = _parse(await self._post({**event, "call": about, "state": state}))
                step, state = _as_step(reply), reply.get("state", state)
                prompt = step.prompt
                if prompt is not None and (
                    step.hang_up or step.transfer is not None or not step.barge_in
                ):
                    await call.play(prompt)
                    prompt = None
                if step.transfer is not None:
                    if await call.transfer(step.transfer):
                        return
                    event = {"event": "transfer-failed"}
                    continue
                if step.hang_up:
                    return
                result = await call.listen(
                    step.grammar,
                    prompt=prompt,
                    timers=step.timers,
                    threshold=step.threshold,
                    nbest=step.nbest,
                    sensitivity=step.sensitivity,
                    spot=step.spot,
                    second_look=step.second_look,
                )
                event = {"event": "result", "result": result.to_dict()}
        except Exception as error:
            call.hang_up(failed=not isinstance(error, HungUp))
            raise
        finally:
            call.hang_up()
            if not self._client.closed:
                with contextlib.suppress(WebhookError):  # there is nothing left to steer
                    await self._post({"event": "end", "call": about, "state": state})

    async def close(self) -> None:
        await self._client.close()

    async def _post(self, event: dict[str, Any]) -> bytes:
        try:
            async with self._client.post(self._url, json=event, allow_redirects=False) as response:
                if not 200 <= response.status < 300:
                    raise WebhookError(f"the webhook answered {response.status}; see its own log")
                body = bytearray()
                async for piece in response.content.iter_any():
                    body += piece
                    if len(body) > self._most:
                        raise WebhookError(f"{_REPLY} is over {self._most:,} bytes; shorten it")
                return bytes(body)
        except TimeoutError:
            raise WebhookError(
                f"the webhook took over {self._timeout:g} s; raise --webhook-timeout"
            ) from None
        except aiohttp.ClientError as error:
            cause = type(error).__name__
            raise WebhookError(f"cannot reach the webhook ({cause}); check that it runs") from None


def _parse(body: bytes) -> dict[str, Any]:
    try:
        reply = json.loads(body.strip() or b"{}")
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        raise WebhookError(f"{_REPLY} is not a JSON object; send one, or nothing")
    return reply


def _as_step(reply: dict[str, Any]) -> Step:
    known = [field.name for field in fields(Step)]
    if unknown := [name for name in reply if name not in known]:
        raise SettingsError(f"{_REPLY} has the field {unknown[0][:40]!r}; use {', '.join(known)}")
    given = {name: value for name, value in reply.items() if value is not None}
    for name in ("spot", "second_look", "barge_in", "hang_up"):
        if not isinstance(given.get(name, False), bool):
            raise SettingsError(f"{name} in {_REPLY} must be true or false")
    if "timers" in given:
        try:
            given["timers"] = read_settings(Timers, given["timers"], f"{_REPLY}: timers")
        except OverflowError:
            raise SettingsError(f"{_REPLY}: timers has a huge number; give seconds") from None
    return Step(**given)
