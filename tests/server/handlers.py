"""Handlers that print what they get. Twilio's parameter `do`, or SIP's `X-Do`, picks one."""

import asyncio
import gc
import os
from pathlib import Path

import offhook
from offhook.server import HungUp

PAIR = "builtin:digits?length=2"


async def steer(call):
    await globals()[call.parameters.get("do") or call.parameters.get("x-do", "echo")](call)


def report(call, text):
    print(f"{call.id} -> {text}\n", end="", flush=True)  # one write, as workers share the log


async def echo(call):
    report(call, f"pid {os.getpid()}")
    try:
        while True:
            report(call, (await call.listen(timers=offhook.Timers(no_input=None))).value)
    except HungUp:
        report(call, "hung up")


async def use_paths(call):
    report(call, sorted(call.parameters))
    result = await call.listen(call.parameters["grammar"], prompt=call.parameters["prompt"])
    report(call, result.slots)


async def change_mind(call):
    listening = asyncio.create_task(call.listen(prompt=call.parameters["prompt"]))
    while not Path(call.parameters["flag"]).exists():
        await asyncio.sleep(0.01)
    try:
        await call.listen()
    except offhook.SettingsError as error:
        report(call, error)
    listening.cancel()
    await asyncio.wait([listening])
    report(call, (await call.listen("builtin:boolean")).value)


async def spot(call):
    for settings in (
        {},
        {"grammar": ["billing", "repairs"], "spot": False},
        {},
        {"spot": True},
        {"grammar": ["billing", "sales"]},
    ):
        report(call, (await call.listen(**settings)).value)


async def check(call):
    first = {"grammar": PAIR, "spot": False, "accept": lambda value: False}
    for settings in (first, {"keep_audio": True}, {"keep_audio": False}):
        result = await call.listen(**settings)
        report(call, f"{result.value} {result.reason} {result.audio is not None}")


async def check_badly(call):
    try:
        await call.listen(accept=asyncio.sleep)
    except offhook.SettingsError as error:
        report(call, error)
    try:
        await call.listen(PAIR, spot=False, accept={}.__getitem__)
    except KeyError as error:
        report(call, repr(error))
    report(call, (await call.listen()).value)
    await call.listen(accept={}.__getitem__)


async def count_recognizers(call):
    gc.disable()  # so that only calls with no cycles are freed
    report(call, sum(isinstance(each, offhook.Recognizer) for each in gc.get_objects()))


async def prompt(call):
    await call.listen(prompt=call.parameters["x-prompt"])


async def fail(call):
    raise ValueError((await call.listen()).value)
