"""Training's time and memory on a local Dask cluster, at one and ten times a corpus. Linux only.

    python -m bench.scale

Each size gets two new workers. A first, smaller run fills the cache of kernels, and is not shown.
"""

import csv
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import LocalCluster

from bench.report import print_heading, print_row
from bench.studies.speech import training_set
from offhook_tools.corpus.utterance import Utterance

RECIPE = """
corpus = [{ path = "corpus.csv" }]
set_aside = 0
lexicon = { source = "en-us-gmm" }
confidence = { trials = 0 }

[[stage]]
units = "phones"
iterations = 4
realign = [3]
mixtures = { gaussians = 2 }
"""


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def train(utterances: list[Utterance]) -> tuple[float, float, float]:
    """Return the seconds, and the peak megabytes of the command and of the larger worker."""
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
    ):
        folder = Path(name)
        (folder / "scale.toml").write_text(RECIPE)
        with (folder / "corpus.csv").open("w", newline="") as file:
            rows = [
                (u.id, u.path, u.start, u.end, " ".join(u.words or ()), u.speaker)
                for u in utterances
            ]
            csv.writer(file).writerows([("id", "path", "start", "end", "text", "speaker"), *rows])
        command = [sys.executable, "-m", "offhook_tools.cli.main", "train", "scale.toml"]
        command += ["--scheduler", cluster.scheduler_address]
        start = time.perf_counter()
        with (folder / "log").open("w") as log:
            process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit((folder / "log").read_text())
        with cluster.get_client() as client:
            return seconds, usage.ru_maxrss / 1000, max(client.run(_peak_megabytes).values())


def main() -> None:
    books = training_set("books")
    train(books[:20])
    print_heading("hours", ["seconds", "peak MB, the command", "a worker"])
    for utterances in (books[: len(books) // 30], books[: len(books) // 30 * 10]):
        hours = sum((u.end or 0) - (u.start or 0) for u in utterances) / 3600
        print_row(f"{hours:.1f}", *(f"{figure:.0f}" for figure in train(utterances)))


if __name__ == "__main__":
    main()
