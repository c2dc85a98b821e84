"""Prometheus metrics, in memory that the workers share, so that any one can report for all."""

import mmap
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from offhook.server.errors import REASONS

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_PROTOCOLS = ("aeap", "audiosocket", "chan_websocket", "mrcp", "rtp", "sip", "twilio", "vosk")
_LABELLED = {
    "calls": ("Calls begun.", "protocol", _PROTOCOLS),
    "results": ("Results given.", "status", ("match", "no-match", "no-input")),
    "refusals": ("Clients refused or cut off.", "reason", tuple(REASONS)),
}
_PLAIN = {
    "audio_seconds": "Audio heard in calls that have ended.",
    "compilations": "Grammars compiled while serving.",
    "handler_failures": "Calls ended by a fault in the handler or webhook.",
    "rtp_lost_packets": "RTP packets that never came, or came too late.",
}
_LAG_BOUNDS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1.0, float("inf"))
_CELLS = [
    *((name, label) for name, (_, _, labels) in _LABELLED.items() for label in labels),
    *((name, "") for name in (*_PLAIN, "active_calls", "tasks", "lag_sum")),
    *(("lag", bound) for bound in _LAG_BOUNDS),
]
_COLUMNS = {cell: column for column, cell in enumerate(_CELLS)}


class Metrics(Collector):
    """Make it before forking. Each worker then writes only its own row."""

    def __init__(self, workers: int) -> None:
        memory = mmap.mmap(-1, 8 * workers * len(_CELLS))
        self._table = np.frombuffer(memory, np.float64).reshape(workers, -1)
        self._row = self._table[0]

    def claim_row(self, worker: int) -> None:
        self._row = self._table[worker]
        self.set("active_calls", 0)  # those of a worker that died

    def add(self, name: str, label: str = "", amount: float = 1) -> None:
        self._row[_COLUMNS[name, label]] += amount

    def set(self, name: str, value: float) -> None:
        self._row[_COLUMNS[name, ""]] = value

    def observe_lag(self, seconds: float) -> None:
        self._row[_COLUMNS["lag", _LAG_BOUNDS[bisect_left(_LAG_BOUNDS, seconds)]]] += 1
        self.add("lag_sum", amount=seconds)

    def text(self) -> str:
        return generate_latest(self).decode()

    def collect(self) -> Iterator[Metric]:
        totals = dict(zip(_CELLS, self._table.sum(axis=0).tolist(), strict=True))
        yield GaugeMetricFamily("offhook_active_calls", "Calls now.", totals["active_calls", ""])
        yield GaugeMetricFamily("offhook_tasks", "Tasks of asyncio now.", totals["tasks", ""])
        for name, (meaning, kind, labels) in _LABELLED.items():
            family = CounterMetricFamily(f"offhook_{name}", meaning, labels=[kind])
            for label in labels:
                family.add_metric([label], totals[name, label])
            yield family
        for name, meaning in _PLAIN.items():
            yield CounterMetricFamily(f"offhook_{name}", meaning, totals[name, ""])
        bounds = [*map(str, _LAG_BOUNDS[:-1]), "+Inf"]
        counts = accumulate(totals["lag", bound] for bound in _LAG_BOUNDS)
        yield HistogramMetricFamily(
            "offhook_lag_seconds",
            "How late the workers' 20 ms clocks tick.",
            list(zip(bounds, counts, strict=True)),
            totals["lag_sum", ""],
        )
