"""Write prompts.csv for the recordings in Debian's asterisk-core-sounds-en-wav.

They are looked for under /usr/share, or under the folder given.
"""

import csv
import gzip
import re
import sys
from pathlib import Path

SOUNDS = Path("asterisk/sounds/en_US_f_Allison")
TRANSCRIPTS = Path("doc/asterisk-core-sounds-en/core-sounds-en.txt.gz")


def main(share: Path) -> None:
    with Path("prompts.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["path", "text", "speaker"])
        for line in gzip.decompress((share / TRANSCRIPTS).read_bytes()).decode().splitlines():
            name, _, text = line.partition(": ")
            path = share / SOUNDS / f"{name}.wav"
            words = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", "", text).strip()  # notes, not speech
            if words and path.exists():
                table.writerow([path, words, "allison"])


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "/usr/share"))
