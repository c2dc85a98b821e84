"""Ask for an account number, read it back, and have the caller confirm it.

python make_prompts.py
python account.py
"""

from pathlib import Path

from offhook import Result
from offhook.server import Call, serve

ACCOUNT = "builtin:digits?length=6"
TRIES = 3


async def handle(call: Call) -> None:
    await call.play("welcome")
    for _ in range(TRIES):
        number = await ask(call, ACCOUNT, ["account"])
        if number is None:
            break
        confirmation = await ask(call, "builtin:boolean", ["heard", *number.value, "confirm"])
        if confirmation is None:
            break
        if confirmation.value:
            print(f"call {call.id}: account {number.value}", flush=True)  # your own work goes here
            await call.play("thanks")
            return
    await call.play("goodbye")


async def ask(call: Call, grammar: str, question: list[str]) -> Result | None:
    """Return a match, or None once the caller has failed too often."""
    prompt = question
    for _ in range(TRIES):
        result = await call.listen(grammar, prompt=prompt)
        if result.status == "match":
            return result
        prompt = [result.status, *question]  # there are prompts called no-match and no-input
    return None


if __name__ == "__main__":
    serve(handle, grammar=ACCOUNT, prompts=Path(__file__).parent / "prompts", audiosocket_port=9092)
