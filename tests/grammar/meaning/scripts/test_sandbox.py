"""A script's limits, and the processes that run it."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import offhook
from offhook import TagError
from offhook.grammar import load_grammar
from offhook.grammar.meaning.scripts import processes
from tests.grammar.writing import abnf


def menu(script):
    return abnf(f"$a = one {{!{{{script} }}!}} | two {{out = 1 + 1}};", "semantics/1.0")


def doubler():
    return abnf("$a = $<builtin:digits> {out = 2 * rules.digits};", "semantics/1.0")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("while (true) {}", "time limit"),
        ("for (;;) try { for (;;); } catch (e) {} finally {}", "time limit"),
        ("/^(a+)+$/.test('a'.repeat(99) + 'b')", "time limit"),
        ("'a'.repeat(4e6).indexOf('a'.repeat(2e6) + 'b')", "time limit"),  # not interruptible
        ("out = {toJSON() { for (;;); }}", "time limit"),
        ("throw {toString() { for (;;); }}", "time limit"),
        ("var a = []; for (;;) a.push(new ArrayBuffer(1 << 24))", "memory limit"),
        ("function f() { return f() + 1 } f()", "stack limit"),
        ("throw new Error('no such account')", "no such account"),
        ("out = 1n", "BigInt"),
        ("Array.prototype.toJSON = () => 1", "broke the result"),
    ],
)
def test_a_failure_is_named_and_spoils_nothing_else(script, message):
    grammar = menu(script)
    with pytest.raises(TagError, match=f"^menu: the tag .*{message}"):
        grammar.interpret(["one"])
    assert message in grammar.match_keys("1").error
    assert grammar.interpret(["two"]).value == 2


def test_a_limit_is_waited_for_only_once(monkeypatch):
    grammar = menu("for (;;);")
    for _ in range(2):
        with pytest.raises(TagError, match="time limit"):
            grammar.interpret(["one"])
        monkeypatch.setattr(processes, "ask", None)


def test_a_script_has_nothing_of_the_host():
    names = ["std", "os", "require", "process", "print", "fetch", "setTimeout", "performance"]
    script = f"out = {names}.filter(name => name in Function('return this')())"
    assert menu(script).interpret(["one"]).value == []


def test_threads_get_their_own_answers_beside_a_runaway():
    grammar = doubler()

    def ask(number):
        if number % 50 == 7:
            with pytest.raises(TagError, match="time limit"):
                menu("for (;;);").interpret(["one"])
        return grammar.match_keys(str(number)).meaning.value

    with ThreadPoolExecutor(12) as pool:
        assert list(pool.map(ask, range(150))) == list(range(0, 300, 2))
    assert len(processes._pool.started) <= 4


def test_a_sandbox_that_was_killed_is_replaced():
    grammar = doubler()
    for process in processes._pool.idle:
        process.kill()
        process.wait()
    assert grammar.match_keys("4").meaning.value == 8


FORKING = """
import os
from tests.grammar.meaning.scripts.test_sandbox import doubler
grammar = doubler()
child = os.fork()
numbers = range(1000 * bool(child), 1000 * bool(child) + 40)
assert [grammar.match_keys(str(n)).meaning.value for n in numbers] == [2 * n for n in numbers]
if child:
    assert os.waitpid(child, 0)[1] == 0
    assert grammar.match_keys("4").meaning.value == 8
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_has_sandboxes_of_its_own(pytestconfig):
    subprocess.run([sys.executable, "-c", FORKING], cwd=pytestconfig.rootpath, check=True)


def test_a_grammar_with_no_script_starts_nothing(monkeypatch):
    monkeypatch.setattr(processes, "ask", None)
    monkeypatch.setattr(processes, "prepare", None)
    grammar = abnf("$a = on $<builtin:date> {out.kind = 'day'; out.n = 1} {k=v};", "semantics/1.0")
    grammar = grammar.from_json(grammar.to_json())
    assert grammar.interpret(["on", "may"]).value == {"k": "v", "kind": "day", "n": 1}
    assert load_grammar("builtin:time").interpret(["noon"]).value == "1200p"


def test_a_recogniser_answers_a_failed_tag_with_a_no_match(gmm, caplog):
    call = offhook.Recognizer(gmm, offhook.compile_grammar(menu("for (;;);"), gmm))
    (failed,), (fine,) = call.press("1"), call.press("2")
    assert (failed.status, failed.value) == ("no-match", None)
    assert "time limit" in failed.error
    assert failed.error in caplog.text
    assert (fine.value, fine.tags, fine.error) == (2, ["out = 1 + 1"], None)
