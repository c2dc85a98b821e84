import shutil

import pytest

import offhook
from offhook.errors import OffhookError
from offhook.grammar import parse_grammar
from offhook.prebuild.compilers import NATIVE, find_tool
from offhook.prebuild.static.library import build_static

TAGGED = """#JSGF V1.0; grammar drinks;
public <drink> = [<size>] (tea {kind=tea} | coffee {kind="café"} | water);
<size> = large {size=L} | small {size=S};"""
SCRIPTED = """#ABNF 1.0; language en; root $a; tag-format <semantics/1.0>;
$a = $n $n {out = rules.n * 2}; $n = nine {out = 9} | five {out = 5};"""


@pytest.fixture(scope="session")
def networks(default_model):
    def compiled(source, **settings):
        return offhook.compile_grammar(source, default_model, **settings)

    digit = "zero one two three four five six seven eight nine"
    return {
        "digit": compiled(digit.split()),
        "code": compiled("builtin:digits?length=4"),
        "digits": compiled("builtin:digits"),
        "drink": compiled(parse_grammar(TAGGED)),
        "script": compiled(parse_grammar(SCRIPTED)),
        "menu": compiled({"answer": "builtin:boolean", "help": ["operator", "go back"]}),
        "department": compiled(["billing", "repairs"], spot=True),
    }


@pytest.fixture(scope="session")
def compiler():
    """Zig's, which the tests install, where the machine has none."""
    try:
        return find_tool("CC", NATIVE, ["cc"])
    except OffhookError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def built(default_model, networks, compiler, tmp_path_factory):
    return build_static(default_model, networks, tmp_path_factory.mktemp("static") / "a folder, é")


@pytest.fixture(scope="session")
def qemu():
    return shutil.which("qemu-aarch64") or pytest.fail("qemu-user is not installed")
