"""The paths and metrics of the last release. tests/released holds the rest of its interface."""

import pytest

from tests.server.audio import spoken
from tests.server.clients import TwilioClient, VoskClient

METRICS = (
    *("active_calls", "calls_total", "results_total", "refusals_total", "handler_failures_total"),
    *("audio_seconds_total", "compilations_total", "rtp_lost_packets_total", "lag_seconds"),
)


def test_health_and_metrics(server):
    assert server.get("/health") == (200, "ok\n")
    status, text = server.get("/metrics")
    assert status == 200
    assert [name for name in METRICS if f"\noffhook_{name}" not in text] == []


@pytest.mark.parametrize(
    ("path", "text"),
    [("/", "nine five"), ("/builtin:boolean", "yes"), ("/menus/drinks", "orange juice")],
)
def test_vosk(server, path, text):
    with VoskClient(server, path) as client:
        assert client.texts(spoken(text)) == [text]


def test_twilio(server, app):
    script = app.expect()
    with TwilioClient(server) as client:
        call = script.started()["call"]
    assert (call["protocol"], call["id"]) == ("twilio", client.id)
    assert script.results() == []
