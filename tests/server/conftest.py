import threading
from types import SimpleNamespace

import pytest

import offhook
from offhook.audio.g711 import decode_mulaw, encode_mulaw
from tests.server.audio import beep, model, recognize_command, two_numbers, write_wav
from tests.server.harness import Application, serving

DRINKS = "#JSGF V1.0; grammar drinks; public <drink> = coffee {drink=C} | orange juice {drink=J};"


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """Folders of grammars and prompts, and beside them files that no client may reach."""
    top = tmp_path_factory.mktemp("site")
    grammars, prompts = top / "grammars", top / "prompts"
    (grammars / "menus").mkdir(parents=True)
    prompts.mkdir()
    (grammars / "menus" / "drinks.jsgf").write_text(DRINKS)
    offhook.compile_grammar(["coffee", "water"], model()).save(grammars / "compiled.net")
    write_wav(prompts / "short.wav", beep(0.2))
    write_wav(prompts / "long.wav", beep(120))

    (top / "secret.gram").write_text("#ABNF 1.0;\nlanguage en; root $a; public $a = coffee;")
    (top / "secret.jsgf").write_text("#JSGF V1.0; grammar secret; public <a> = coffee;")
    offhook.compile_grammar(["coffee"], model()).save(top / "secret.net")
    write_wav(top / "secret.wav", beep(0.2))
    (grammars / "link.gram").symlink_to(top / "secret.gram")
    (grammars / "link.net").symlink_to(top / "secret.net")
    (grammars / "secret.jsgf").symlink_to(top / "secret.jsgf")
    (grammars / "up").symlink_to(top)
    (grammars / ".hidden.txt").write_text("coffee")
    (grammars / "refers.gram").write_text(
        "#ABNF 1.0;\nlanguage en; root $a; $a = $<../secret.gram>;"
    )
    (grammars / "imports.jsgf").write_text(
        "#JSGF V1.0; grammar i; import <secret.*>; public <b> = <a>;"
    )
    (prompts / "link.wav").symlink_to(top / "secret.wav")
    for name in ("link.gram", "link.net", "refers.gram", "imports.jsgf", ".hidden.txt"):
        offhook.compile_grammar(grammars / name, model())  # so only the server's rule refuses them
    return top


@pytest.fixture(scope="session")
def app():
    with Application() as application:
        threading.Thread(target=application.serve_forever, daemon=True).start()
        yield application
        application.shutdown()


@pytest.fixture(scope="session")
def server(site, app):
    folders = ("--grammars", site / "grammars", "--prompts", site / "prompts")
    with serving(*folders, "--webhook", app.url) as running:
        yield running
    assert running.exit_code() == 0
    assert "Traceback" not in running.log and "--log-text shows" not in running.log


@pytest.fixture(scope="session")
def impatient(site, app):
    """A server whose clock matters. Its tests may only wait for a time-out, never race one."""
    limits = ("--rtp-timeout", 0.5, "--stall-timeout", 0.4)
    with serving(
        *limits, "--speak-ahead", 0.1, "--prompts", site / "prompts", "--webhook", app.url
    ) as running:
        yield running
    assert "Traceback" not in running.log and "--log-text shows" not in running.log


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    """A file that mu-law carries exactly, and what `offhook recognize` prints for it."""
    samples = decode_mulaw(encode_mulaw(two_numbers()))
    path = write_wav(tmp_path_factory.mktemp("audio") / "numbers.wav", samples)
    return SimpleNamespace(samples=samples, path=path, texts=recognize_command(path))
