import pytest

from offhook.embedding import build
from offhook.errors import OffhookError
from tests.embedding.client import Client


@pytest.fixture(scope="session")
def build_library():
    try:
        build._python_headers(), build._libpython()
    except OffhookError as error:
        pytest.skip(f"the C interface cannot work with this Python: {error}")
    return build.build_library


@pytest.fixture(scope="session")
def built(build_library, tmp_path_factory):
    """The folder of the library and its header."""
    library, _ = build_library(tmp_path_factory.mktemp("c") / "a folder, é")
    return library.parent


@pytest.fixture(scope="session")
def c(built):
    return Client(built / "liboffhook.so")


@pytest.fixture(scope="session")
def c_model(c):
    return c.make("model", c.load_model, c.NULL)


@pytest.fixture(scope="session")
def c_digits(c, c_model):
    return c.make("network", c.compile_grammar, c_model, b"builtin:digits", c.NULL, 1)


@pytest.fixture
def c_call(c, c_model, c_digits):
    call = c.make("recognizer", c.new_recognizer, c_model, c_digits, c.NULL)
    yield call
    assert c.free_recognizer(call) == c.OK
