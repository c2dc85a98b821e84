"""Orders with every slot right on a rough line, as the noise rises.

    python -m bench.noise [--model M]...

The line has noise of kinds that training never used, a tilt of 6 dB up or down, and GSM.
"""

import numpy as np

from bench.accuracy.compare import Offhook, System, measure
from bench.peer import PocketSphinx
from bench.report import chosen_models, command_line, print_heading, print_row
from bench.tasks import SPEECH, Task, new_noises
from offhook_tools.corpus.line import Line, LineSettings

LEVELS = (6, 9, 12, 15, 18, 21, 24)  # decibels of speech over noise


def roughened(
    task: Task, snr_db: float, noises: list[np.ndarray], kind: str = "recorded", tilt_db: float = 6
) -> Task:
    rng, audio = np.random.default_rng(0), []
    for index, samples in enumerate(task.audio):
        tilt = tilt_db if index % 2 else -tilt_db
        settings = LineSettings.only(
            noise=1, noise_kinds=kind, snr_db=snr_db, tilt=1, tilt_db=tilt, gsm=1
        )
        audio.append(Line.draw(settings, rng, noises).transmit(samples, rng))
    return task.with_audio(audio)


def main() -> None:
    models = chosen_models(command_line(__doc__).parse_args())
    orders, noises = Task.load(SPEECH / "test" / "orders"), new_noises()
    systems: list[System] = [*(Offhook(orders, m) for m in models), PocketSphinx(orders, "batch")]
    print_heading("speech over noise", (system.name for system in systems))
    for snr_db in LEVELS:
        task = roughened(orders, snr_db, noises)
        print_row(f"{snr_db} dB", *(f"{1 - measure(system, task)[0]:.1%}" for system in systems))


if __name__ == "__main__":
    main()
