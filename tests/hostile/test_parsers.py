"""Seeded mutations of good input: each is read, or refused with one line."""

import struct

import numpy as np
import pytest

import offhook
from offhook.grammar import load_grammar
from offhook.server.transport.rtp.packets import Packet, Reorderer, leaving_source, parse_packet
from tests.hostile.mutations import ROUNDS, mutated
from tests.search.test_search import ARPA

GRAMMARS = {
    "g.arpa": ARPA,
    "g.txt": 'Dr. Muñoz\n"Room 21"\n# a note\nsales\n',
    "g.jsgf": """#JSGF V1.0 UTF-8 en;
        grammar g;
        public <a> = /2/ go <b>+ {x=1} | /1/ [a] (to)* <NULL>;
        <b> = one {out.n="1"} | "new york" <a> | <VOID>;""",
    "g.gram": """#ABNF 1.0 UTF-8;
        language en; root $a; tag-format <semantics/1.0>;
        public $a = go $b<1-3 /0.5/> {out.n=rules.b;} | /2/ $<builtin:boolean> $GARBAGE;
        $b = one {out=1} | two $b;""",
    "g.grxml": """<?xml version="1.0"?>
        <grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="a">
        <rule id="a"><one-of><item weight="2" repeat="1-3">go<tag>out=1</tag></item>
        <item><ruleref uri="#b"/></item></one-of></rule>
        <rule id="b"><token>one</token></rule></grammar>""",
}


@pytest.mark.parametrize("name", GRAMMARS)
def test_a_spoiled_grammar_compiles_or_is_refused(gmm, tmp_path, name):
    rng, path, outcomes = np.random.default_rng(0), tmp_path / name, set()
    path.write_text(GRAMMARS[name])
    load_grammar(path)
    for _ in range(250 * ROUNDS):
        path.write_bytes(mutated(GRAMMARS[name].encode(), rng))
        try:
            offhook.compile_grammar(path, gmm).grammar.interpret(["go", "one"])
            outcomes.add("compiled")
        except offhook.OffhookError as error:
            assert name in str(error) and "\n" not in str(error), path.read_bytes()
            outcomes.add("refused")
    assert outcomes == {"compiled", "refused"}


def test_a_spoiled_packet_gives_only_bytes_that_it_holds():
    rng, parsed = np.random.default_rng(0), 0
    for _ in range(5000 * ROUNDS):
        header = struct.pack(">BB", 0x80 | rng.integers(64), rng.choice([0, 8, 101, 200, 203]))
        data = header + bytes(rng.choice([0, 0, 0, 1, 3, 255], rng.integers(60)).tolist())
        assert leaving_source(data) is None or 203 in data
        if packet := parse_packet(data):
            parsed += 1
            assert packet.payload in data[12:]
    assert parsed > 100


def test_any_order_of_packets_is_released_once_and_never_piles_up():
    rng, reorderer = np.random.default_rng(0), Reorderer(65000)
    released = []
    for count in range(3000 * ROUNDS):
        jump = rng.choice([0, 0, 0, 1, -1, 3, -5, 400, 30000])
        released += reorderer.add(Packet(0, (65000 + count + jump) & 0xFFFF, count, 1, b""))
        released += reorderer.tick() if rng.random() < 0.5 else []
        assert len(reorderer._waiting) <= 9
    numbers = [packet.timestamp for packet, _ in released]
    assert len(set(numbers)) == len(numbers) > 10
    assert all(0 <= lost <= 500 for _, lost in released)
