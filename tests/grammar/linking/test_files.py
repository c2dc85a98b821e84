"""Grammars as files: formats, encodings, imports and references."""

import subprocess
import sys

import pytest

from offhook.errors import GrammarError
from offhook.grammar import load_grammar, parse_grammar
from tests.grammar.writing import XML_HEAD, accepts

FORMS = {
    "jsgf": "#JSGF V1.0 UTF-8 es;\ngrammar menu;\npublic <a> = Dr. Muñoz | café;\n",
    "gram": "#ABNF 1.0 UTF-8;\nlanguage es;\npublic $a = Dr. Muñoz | café;\n",
    "grxml": f'<?xml version="1.0" encoding="UTF-8"?>\n{XML_HEAD}\n<rule id="a"><one-of>\n'
    "<item>Dr. Muñoz</item><item>café</item></one-of></rule></grammar>\n",
    "txt": "Dr. Muñoz\ncafé\n",
}


def write(folder, files):
    """Write the files, and give the path of the first."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / next(iter(files))


def referring_to(uri):
    return f"#ABNF 1.0;\nlanguage en; public $a = to $<{uri}>;"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_untidy_files_give_the_same_graph(tmp_path, form, encoding):
    path = tmp_path / "no suffix"
    path.write_bytes(("\n" + FORMS[form]).replace("\n", " \r\n\r\n").encode(encoding))
    assert load_grammar(path).graph == parse_grammar(FORMS[form]).graph
    assert accepts(load_grammar(path), "Dr. Muñoz")


def test_a_declared_legacy_encoding(tmp_path):
    path = tmp_path / "menu.jsgf"
    path.write_bytes("#JSGF V1.0 ISO8859-5; grammar g; public <a> = да;".encode("iso8859-5"))
    assert load_grammar(path).graph.words == ["да"]


def test_jsgf_imports(tmp_path):
    main = write(
        tmp_path,
        {
            "acme/main.jsgf": """#JSGF V1.0; grammar acme.main;
                import <acme.places.cities.*>; import <polite.please>;
                public <a> = [<please>] (<city> | <cities.port> | <main.home> | <polite.thanks>);
                <home> = home;""",
            "acme/places/cities.gram": """#JSGF V1.0; grammar acme.places.cities;
                public <city> = <home>; public <port> = dover; <home> = york;""",
            "acme/polite.jsgf": """#JSGF V1.0; grammar polite; import <main.a>;
                public <please> = please; public <thanks> = thanks <a>;""",
        },
    )
    grammar = load_grammar(main, root=tmp_path)
    for text in ["please york", "dover", "home", "thanks thanks york"]:
        assert accepts(grammar, text)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("import <absent.*>; public <a> = go;", "cannot find the grammar 'absent'"),
        ("import <one.secret>; public <a> = go;", "no public rule 'secret'"),
        ("import <one.*>; public <a> = <secret>;", "rule 'secret' is not defined"),
        ("import <one.*>; import <two.*>; public <a> = <x>;", "from several grammars"),
        ("import <broken.*>; public <a> = go;", r"broken\.jsgf:1:26: unexpected"),
    ],
)
def test_bad_imports(tmp_path, rules, message):
    other = "#JSGF V1.0; public <x> = x; <secret> = y;"
    files = {"main.jsgf": f"#JSGF V1.0; grammar main; {rules}", "one.jsgf": other}
    files |= {"two.jsgf": other, "broken.jsgf": "#JSGF V1.0; public <x> = ;"}
    with pytest.raises(GrammarError, match=message):
        load_grammar(write(tmp_path, files))


def test_a_fragment_chooses_the_rule(tmp_path):
    path = write(tmp_path, {"m.jsgf": "#JSGF V1.0; public <a> = x; public <b> = y; <c> = z;"})
    assert load_grammar(f"{path}#b").graph.words == ["y"]
    with pytest.raises(GrammarError, match="no public rule 'c'"):
        load_grammar(f"{path}#c")


def test_nothing_outside_the_root_is_read(tmp_path):
    outside = write(tmp_path, {"far away.jsgf": "#JSGF V1.0; public <b> = york;"})
    root = tmp_path / "grammars"
    root.mkdir()
    (root / "link.jsgf").symlink_to(outside)
    for uri in ["../far%20away.jsgf", "link.jsgf", outside.as_uri(), str(outside)]:
        main = write(root, {"main.gram": referring_to(f"{uri}#b")})
        assert accepts(load_grammar(main), "to york")
        with pytest.raises(GrammarError, match="outside the grammar folder"):
            load_grammar(main, root=root)
    importer = write(root, {"main.jsgf": "#JSGF V1.0; import <link.b>; public <a> = <b>;"})
    assert accepts(load_grammar(importer), "york")
    with pytest.raises(GrammarError, match="cannot find the grammar 'link'"):
        load_grammar(importer, root=root)
    with pytest.raises(GrammarError, match="outside the grammar folder"):
        load_grammar(root / ".." / outside.name, root=root)


def test_text_cannot_refer_to_files(tmp_path, monkeypatch):
    write(tmp_path, {"other.jsgf": "#JSGF V1.0; public <b> = york;"})
    monkeypatch.chdir(tmp_path)
    for text in [referring_to("other.jsgf#b"), "#JSGF V1.0; public <a> = <other.b>;"]:
        with pytest.raises(GrammarError, match="cannot refer to files"):
            parse_grammar(text)


def test_only_files_are_fetched(tmp_path):
    with pytest.raises(GrammarError, match="is not fetched"):
        load_grammar(write(tmp_path, {"main.gram": referring_to("session:cities")}))


def test_entities_are_refused(tmp_path):
    secret = write(tmp_path, {"secret.txt": "york"})
    for entity in ['"york"', f'SYSTEM "{secret.as_uri()}"']:
        doctype = f"<!DOCTYPE grammar [<!ENTITY e {entity}>]>"
        with pytest.raises(GrammarError, match="entities are not allowed"):
            parse_grammar(f'{doctype}{XML_HEAD}<rule id="a">&e;</rule></grammar>')


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("empty.txt", b"", "no words"),
        ("empty.jsgf", b"", "no public rule"),
        ("empty.grxml", b"", "bad XML"),
        ("empty.arpa", b"", "not an ARPA model"),
        ("cut.arpa.gz", b"\x1f\x8b\x08\x00", "damaged gzip"),
        ("call.wav", b"RIFF\x24\x08\x00\x00WAVEfmt \x10\x00\x00\x00", "not text"),
    ],
)
def test_unusable_files(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(GrammarError, match=f"{name}.*{message}"):
        load_grammar(tmp_path / name)


def test_lists_and_saved_grammars_need_no_parser():
    saved = load_grammar("builtin:boolean").to_json()
    script = (
        "import sys; from offhook.grammar import *;"
        "load_grammar(['yes']).graph; Grammar.from_json(sys.stdin.read()).interpret(['yes']);"
        "sys.exit('lark' in sys.modules or 'defusedxml' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], input=saved, text=True, check=True)


def test_a_lone_surrogate_in_text_does_no_harm():
    assert parse_grammar(f'{XML_HEAD}<rule id="a">go \ud800</rule></grammar>').graph.words == ["go"]


SRGS = "#ABNF 1.0;\nlanguage en; root $a; "


@pytest.mark.parametrize("declared", ["tag-format <swi-semantics/1.0>;", ""])
def test_a_file_that_nuances_grammar_uses_has_keys_too(tmp_path, declared):
    files = {
        "main.gram": SRGS + declared + "$a = $<pets.gram#pet> {kind = pet.code};",
        "pets.gram": SRGS + "$a = $pet; public $pet = cat {code = 'C'; legs = 4};",
    }
    assert load_grammar(write(tmp_path, files)).interpret(["cat"]).value == {"kind": "C"}


def test_a_file_with_scripts_of_sisr_stays_as_it_is_under_nuances(tmp_path):
    files = {
        "main.gram": SRGS + "$a = $<pets.gram#pet> {SWI_meaning = pet.said};",
        "pets.gram": SRGS + "$a = $b; public $pet = $b {out.said = rules.b}; $b = cat {C};",
    }
    assert load_grammar(write(tmp_path, files)).interpret(["cat"]).value == "C"


def test_one_file_shows_that_all_are_rhasspys(tmp_path):
    files = {
        "fan.gram": "#JSGF V1.0; import <level.*>; public <Fan> = (run | halt){verb} <n> <way.w>;",
        "level.gram": "#JSGF V1.0; public <n> = (one:1 | two:2){level};",
        "way.gram": "#JSGF V1.0; public <w> = (left | right){way};",
    }
    meaning = load_grammar(write(tmp_path, files)).interpret(["run", "two", "left"])
    assert meaning.value == {"verb": "run", "level": "2", "way": "left"}


def test_a_grammar_that_borrows_nuances_file_keeps_its_slots(tmp_path):
    files = {
        "main.gram": SRGS + "$a = $b $<pets.gram>; $b = big {size = 'L'};",
        "pets.gram": SRGS + "$a = cat {SWI_meaning = 'C'};",
    }
    assert load_grammar(write(tmp_path, files)).interpret(["big", "cat"]).slots["size"] == "L"


def test_a_private_root_may_be_named_unless_strict(tmp_path):
    head = "#ABNF 1.0;\nlanguage en; root $a;"
    (tmp_path / "town.gram").write_text(head + "$a = leeds {LS};")
    (tmp_path / "trip.gram").write_text(head + "$a = to $<town.gram#a>;")
    assert load_grammar(tmp_path / "trip.gram").interpret(["to", "leeds"]).value == "LS"
    with pytest.raises(GrammarError, match="the root rule 'a' is private"):
        load_grammar(tmp_path / "trip.gram", strict=True)
