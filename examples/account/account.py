"""Ask for an account number, read it back, and have the caller confirm it.

python make_prompts.py
python account.py
"""

from pathlib import Path
from typing import Any

from offhook.server import Call, serve

ACCOUNT = "builtin:digits?length=6"
COMMANDS = OPERATOR, GO_BACK = "operator", "go back"  # they work in every question
OPERATOR_NUMBER = "0"
APOLOGIES = {"incomplete": "too-short", "too-long": "too-long", "failed-check": "not-valid"}
TRIES = 3


async def handle(call: Call) -> None:
    await call.play("welcome")
    for _ in range(TRIES):
        number = await ask(call, ACCOUNT, ["account"], accept=is_valid)
        if number == OPERATOR:
            break
        if number == GO_BACK:
            continue
        reply = await ask(call, "builtin:boolean", ["heard", *number, "confirm"])
        if reply == OPERATOR:
            break
        if reply is True:
            print(f"call {call.id}: account {number}", flush=True)  # your own work goes here
            await call.play("thanks")
            return
    if not (call.protocol == "sip" and await call.transfer(OPERATOR_NUMBER)):
        await call.play("goodbye")


async def ask(call: Call, grammar: str, question: list[str], **settings: Any) -> Any:
    """Return the answer's value or a command. A caller who fails too often needs the operator."""
    grammars, prompt = {"answer": grammar, "command": COMMANDS}, question
    for _ in range(TRIES):
        result = await call.listen(grammars, prompt=prompt, **settings)
        if result.status == "match":
            return result.value
        # There are prompts called no-match and no-input too.
        prompt = [APOLOGIES.get(result.reason, result.status), *question]
    return OPERATOR


def is_valid(value: str) -> bool:
    """Your check digit goes here. The commands must pass too."""
    return not value.startswith("0")


if __name__ == "__main__":
    serve(handle, grammar=ACCOUNT, prompts=Path(__file__).parent / "prompts", audiosocket_port=9092)
