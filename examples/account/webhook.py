"""The same dialogue as a web application, which could be in any language.

python webhook.py
offhook serve --webhook http://127.0.0.1:8080/ --prompts prompts --audiosocket-port 9092

It remembers nothing: each reply's `state` comes back with the next event.
"""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

COMMANDS = OPERATOR, GO_BACK = "operator", "go back"
OPERATOR_NUMBER = "0"
APOLOGIES = {"incomplete": "too-short", "too-long": "too-long"}
TRIES = 3
GOODBYE = {"prompt": "goodbye", "hang_up": True}


def reply_to(event: dict) -> dict:
    if event["event"] == "start":
        return ask({"number": None, "failures": 0, "rounds": 1}, "welcome")
    if event["event"] != "result":  # the end, or a transfer that failed
        return GOODBYE
    result, state, value = event["result"], event["state"], event["result"]["value"]
    hand_over = {"transfer": OPERATOR_NUMBER} if event["call"]["protocol"] == "sip" else GOODBYE
    if apology := apology_for(result):
        state["failures"] += 1
        return ask(state, apology) if state["failures"] < TRIES else hand_over
    if state["number"] is None and result["grammar"] == "answer":
        return ask(state | {"number": value, "failures": 0})
    if value is True:
        print(f"call {event['call']['id']}: account {state['number']}", flush=True)
        return {"prompt": "thanks", "hang_up": True}
    if value == OPERATOR or state["rounds"] == TRIES:
        return hand_over
    return ask({"number": None, "failures": 0, "rounds": state["rounds"] + 1})


def apology_for(result: dict) -> str | None:
    if result["status"] != "match":
        return APOLOGIES.get(result["reason"], result["status"])
    return "not-valid" if str(result["value"]).startswith("0") else None


def ask(state: dict, *preface: str) -> dict:
    if state["number"] is None:
        grammar, question = "builtin:digits?length=6", ["account"]
    else:
        grammar, question = "builtin:boolean", ["heard", *state["number"], "confirm"]
    grammars = {"answer": grammar, "command": COMMANDS}
    return {"grammar": grammars, "prompt": [*preface, *question], "state": state}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        body = json.dumps(reply_to(event)).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


if __name__ == "__main__":
    ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
