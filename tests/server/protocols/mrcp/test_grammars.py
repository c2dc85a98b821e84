"""Where grammars come from, and what INTERPRET makes of text."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.etree import ElementTree

import pytest

from offhook.server.protocols.mrcp.nlsml import Reading, nlsml
from tests.server.audio import spoken
from tests.server.harness import HOST, serving
from tests.server.sip_clients import MrcpClient

XML = (
    '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en-US" root="a" '
    'tag-format="semantics/1.0"><rule id="a">{}<tag>out = "{}"</tag></rule></grammar>'
)
INLINE = {
    "application/srgs+xml": XML.format("coffee", "hot"),
    "application/srgs": "#ABNF 1.0;\nlanguage en; tag-format <semantics/1.0>; root $a;"
    '$a = coffee {out = "hot"};',
    "application/x-jsgf": "#JSGF V1.0; grammar g; public <a> = coffee {hot};",
}
URIS = {"Content_Type": "text/uri-list"}


@pytest.fixture
def client(server):
    with MrcpClient(server) as client:
        yield client


def interpret(client, text, body, **headers):
    response = client.call("INTERPRET", body, Interpret_Text=text, **(URIS | headers))
    if not response.start.endswith("200 IN-PROGRESS"):
        return response["Completion-Cause"] or response.start.split()[1]
    cause, found = client.completion()
    return (found[0].get("grammar"), found[0][0].text) if found else cause


@pytest.mark.parametrize("kind", INLINE)
def test_inline_and_defined_grammars(client, kind):
    found = interpret(client, "Coffee", INLINE[kind], Content_Type=kind, Content_Id="<a@b>")
    assert found == interpret(client, "coffee", "session:a@b") == ("session:a@b", "hot")
    assert interpret(client, "tea", "session:a@b") == "001 no-match"


def test_a_grammar_is_replaced_unloaded_and_private_to_its_session(server, client):
    def define(body):
        kind = "application/srgs+xml"
        return client.call("DEFINE-GRAMMAR", body, Content_Id="grammar-0", Content_Type=kind)

    assert define(XML.format("coffee", "hot"))["Completion-Cause"] == "000 success"
    define(XML.format("water", "cold"))
    client.recognize("session:grammar-0")
    client.media.stream(spoken("water"))
    assert client.instance() == "cold"
    with MrcpClient(server) as other:
        assert interpret(other, "water", "session:grammar-0") == "004 grammar-load-failure"
    broken = define("menus/drinks")  # as Asterisk labels any text that it does not know
    assert broken["Completion-Cause"] == "005 grammar-compilation-failure"
    assert interpret(client, "water", "session:grammar-0") == "004 grammar-load-failure"
    define(XML.format("water", "cold"))
    define("")
    assert interpret(client, "water", "session:grammar-0") == "004 grammar-load-failure"


def test_sessions_that_send_the_same_grammar_compile_it_once(server):
    before = server.metric("compilations_total")
    for name in ("first", "second"):
        with MrcpClient(server) as client:
            headers = {"Content_Type": "text/plain", "Content_Id": name}
            assert interpret(client, "tea", "tea\nmilk", **headers) == (f"session:{name}", "tea")
    assert server.metric("compilations_total") == before + 1


def test_multipart_and_weighted_lists(client):
    parts = [
        'Content-Type: text/grammar-ref-list\r\n\r\n<builtin:grammar/boolean>;weight="0.5"',
        f"Content-Type: application/srgs+xml\r\nContent-Id: <x>\r\n\r\n{XML.format('tea', 'T')}",
    ]
    body = "".join(f"--edge\r\n{part}\r\n" for part in parts) + "--edge--\r\n"
    kind = 'multipart/mixed; boundary="edge"'
    assert interpret(client, "tea", body, Content_Type=kind) == ("session:x", "T")
    assert interpret(client, "no", body, Content_Type=kind) == ("builtin:grammar/boolean", "false")


def test_a_tag_that_fails_is_a_semantics_failure(client):
    body = XML.format("water", '" + nothing.here + "')
    headers = {"Content_Type": "application/srgs+xml", "Content_Id": "a"}
    client.call("INTERPRET", body, Interpret_Text="water", **headers)
    written = client.completion()
    client.recognize("session:a")
    client.media.stream(spoken("water"))
    for cause, [[instance, words]] in (written, client.completion()):
        assert cause == "012 semantics-failure"
        assert (instance.text, len(instance), words.text) == (None, 0, "water")


def test_keys_can_be_interpreted(client):
    assert interpret(client, "4 2", "builtin:dtmf/digits") == ("builtin:dtmf/digits", "42")


def test_a_file_may_be_named_by_its_whole_path_inside_the_folder(client, site):
    uri = f"file://{site}/grammars/compiled.net"
    assert interpret(client, "water", f"{uri}\r\nbuiltin:boolean") == (uri, "water")


@pytest.mark.parametrize(
    "uri",
    [
        *(
            "file:../secret.gram",
            "file://{site}/secret.gram",
            "file://{site}/grammars/../secret.gram",
        ),
        *("file:%2e%2e/secret.gram", "link.gram", "builtin:nothing", "session:never"),
    ],
)
def test_no_uri_leaves_the_grammar_folder(client, site, uri):
    assert interpret(client, "coffee", uri.format(site=site)) == "004 grammar-load-failure"


def test_an_inline_grammar_can_read_no_file(client, site):
    body = f"#ABNF 1.0;\nlanguage en; root $a; $a = $<{site}/secret.gram>;"
    assert interpret(client, "coffee", body, Content_Type="application/srgs").startswith("005")


def test_bodies_that_are_no_grammars_and_too_many_of_them(client):
    assert interpret(client, "a", "a", Content_Type="application/x-nuance-gsl") == "408"
    assert interpret(client, "a", "") == "004 grammar-load-failure"
    assert interpret(client, "a", "builtin:boolean\n" * 33) == "004 grammar-load-failure"
    causes = [
        client.call("DEFINE-GRAMMAR", "builtin:boolean", Content_Id=n, **URIS)["Completion-Cause"]
        for n in range(201)
    ]
    assert set(causes[:200]) == {"000 success"} and causes[200].startswith("016")


def test_a_text_that_comes_again_under_new_ids_takes_room_once(client):
    def define(name, padding):
        body = XML.format("coffee", "hot") + " " * padding
        kind = "application/srgs+xml"
        response = client.call("DEFINE-GRAMMAR", body, Content_Id=name, Content_Type=kind)
        return response["Completion-Cause"][:3]

    assert [define(f"same-{n}", 900_000) for n in range(6)] == ["000"] * 6
    assert [define(n, 900_000 + n) for n in range(1, 5)] == ["000", "000", "000", "016"]
    assert interpret(client, "coffee", "session:same-5") == ("session:same-5", "hot")


class Site(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        body = b" " * 20_000 if self.path == "/huge" else XML.format("coffee", "hot").encode()
        self.send_response({"/moved": 302, "/missing": 404}.get(self.path, 200))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def sites():
    with ThreadingHTTPServer((HOST, 0), Site) as one, ThreadingHTTPServer((HOST, 0), Site) as two:
        for site in (one, two):
            site.paths, site.name = [], f"{HOST}:{site.server_port}"
            threading.Thread(target=site.serve_forever, args=[0.05], daemon=True).start()
        yield one, two
        one.shutdown()
        two.shutdown()


def test_http_grammars_come_only_from_listed_hosts(client, sites):
    listed, other = sites
    assert interpret(client, "coffee", f"http://{listed.name}/a") == "009 uri-failure"
    with (
        serving("--grammar-host", listed.name, "--max-message", 10_000) as server,
        MrcpClient(server) as allowed,
    ):
        uri = f"http://{listed.name}/a"
        assert interpret(allowed, "coffee", uri) == (uri, "hot")
        for uri, code in {
            f"http://{listed.name}/moved": "302",
            f"http://{listed.name}/missing": "404",
            f"http://{listed.name}/huge": "too-large",
            f"http://{other.name}/a": "denied",
            f"http://{listed.name}@{other.name}/a": "denied",
            "http://[": "unreachable",
        }.items():
            response = allowed.call("RECOGNIZE", uri, **URIS)
            assert response["Completion-Cause"] == "009 uri-failure"
            assert (response["Failed-URI"], response["Failed-URI-Cause"]) == (uri, code)
    assert (listed.paths, other.paths) == (["/a", "/moved", "/missing", "/huge"], [])


def test_text_stays_text_in_nlsml():
    markup = '</instance><a b="c">&amp;]]>'
    value = {"to": markup, markup: [1, None], "xmlns": "\x00\ud800"}
    text = nlsml([Reading(markup, 0.5, markup, value, value)], "speech")
    [found] = ElementTree.fromstring(text.encode())
    plain, odd, reserved = found.find("instance")
    assert found.get("grammar") == found.find("input").text == plain.text == markup
    assert odd.get("name") == markup and [item.text for item in odd] == ["1", "null"]
    assert (reserved.tag, reserved.text) == ("slot", "\ufffd\ufffd")
