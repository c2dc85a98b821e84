import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import offhook
from offhook.kernels import core
from tests import stand_ins

SHARED = Path(__file__).resolve().parents[2] / "shared"
SLOWEST_FILES = ("test_kernels.py", "test_library.py", "test_training.py", "test_docs.py")

# The same examples in each run, and no limit that a busy machine could pass.
settings.register_profile(
    "steady", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("steady")


def pytest_collection_modifyitems(items):
    """Start the slow files first, so that parallel workers finish together."""
    places = {name: place for place, name in enumerate(SLOWEST_FILES)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


@pytest.fixture(scope="session", autouse=True)
def programs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        stand_ins.add_missing(stand_ins.COMMANDS, tmp_path_factory.mktemp("programs"), patch)
        yield


@pytest.fixture
def flite(tmp_path_factory, monkeypatch):
    """For the examples that synthesise their own audio. Without flite, they get a tone."""
    stand_ins.add_missing(stand_ins.FLITE, tmp_path_factory.mktemp("flite"), monkeypatch)


@pytest.fixture(scope="session")
def shared():
    """The folder of speech and conformance data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the speech and conformance data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def built_core():
    if sys.platform != "linux":
        pytest.skip("the core is built only on Linux")
    index = core.fresh_index(core.FOLDER) or pytest.fail("the core is stale; run `make core`")
    return core.Core(core.FOLDER, index, None)


@pytest.fixture(scope="session", params=["en-us", "en-us-gmm", "en-us-tiny"])
def model(request):
    """Each English model in turn."""
    return offhook.load_model(request.param)


@pytest.fixture(scope="session")
def gmm():
    return offhook.load_model("en-us-gmm")


@pytest.fixture(scope="session")
def default_model():
    return offhook.load_model()
