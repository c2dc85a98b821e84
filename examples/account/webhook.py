"""The same dialogue as a web application, which could be in any language.

python webhook.py
offhook serve --webhook http://127.0.0.1:8080/ --prompts prompts --audiosocket-port 9092

It remembers nothing: each reply's `state` comes back with the next event.
"""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TRIES = 3
GOODBYE = {"prompt": "goodbye", "hang_up": True}


def reply_to(event: dict) -> dict:
    if event["event"] == "start":
        return ask({"number": None, "failures": 0, "rounds": 1}, "welcome")
    if event["event"] == "end":
        return {}
    result, state = event["result"], event["state"]
    if result["status"] != "match":
        state["failures"] += 1
        return ask(state, result["status"]) if state["failures"] < TRIES else GOODBYE
    if state["number"] is None:
        return ask(state | {"number": result["value"], "failures": 0})
    if result["value"]:
        print(f"call {event['call']['id']}: account {state['number']}", flush=True)
        return {"prompt": "thanks", "hang_up": True}
    if state["rounds"] == TRIES:
        return GOODBYE
    return ask({"number": None, "failures": 0, "rounds": state["rounds"] + 1})


def ask(state: dict, *preface: str) -> dict:
    if state["number"] is None:
        grammar, question = "builtin:digits?length=6", ["account"]
    else:
        grammar, question = "builtin:boolean", ["heard", *state["number"], "confirm"]
    return {"grammar": grammar, "prompt": [*preface, *question], "state": state}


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
