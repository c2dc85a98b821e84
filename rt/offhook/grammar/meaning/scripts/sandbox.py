"""The program that runs scripts. It answers each line of JSON with one, and ends with its input.

It is a process of its own because QuickJS cannot interrupt its own library functions, and counts
time for the whole process. It imports nothing of Offhook, so as to start at once.
"""

import contextlib
import json
import os
import signal
import sys
from typing import Any

_GRACE = 1.5  # times the limit, after which the kernel ends a script that QuickJS has not


def main(driver_path: str, seconds: str, memory: str, stack: str, *path: str) -> None:
    sys.path[:] = path
    import quickjs

    with open(driver_path, encoding="utf-8") as file:  # noqa: PTH123 (pathlib is slow to import)
        driver = file.read()
    if hasattr(signal, "SIGPROF"):  # whatever the parent did with it, it must end us
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
    while True:
        # Each request has a fresh context, made while nobody waits for it.
        context = quickjs.Context()
        answer = context.eval(driver)
        context.set_max_stack_size(int(stack))
        line = sys.stdin.buffer.readline().decode()
        if not line:
            return
        # Reading a long request is not the script's fault.
        limit = float(seconds) + len(line) * 1e-6
        context.set_memory_limit(int(memory) + 16 * len(line))
        context.set_time_limit(limit)
        _end_after(limit * _GRACE)
        try:
            reply = answer(line)
        except Exception as error:
            reply = _failure(context, error)
        _end_after(0)
        sys.stdout.buffer.write(f"{reply}\n".encode())
        sys.stdout.buffer.flush()
        del answer, context


def _end_after(cpu_seconds: float) -> None:
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)


def _failure(context: Any, error: Exception) -> str:
    context.set_memory_limit(-1)
    step = context.eval("globalThis.__step | 0")
    return json.dumps({"error": str(error).partition("\n")[0][:200], "step": step})


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        main(*sys.argv[1:])
    os._exit(0)
