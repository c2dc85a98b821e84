"""Write prompts.csv for the recordings in Debian's asterisk-core-sounds-en-wav."""

import csv
import gzip
import re
from pathlib import Path

SOUNDS = Path("/usr/share/asterisk/sounds/en_US_f_Allison")
TRANSCRIPTS = Path("/usr/share/doc/asterisk-core-sounds-en/core-sounds-en.txt.gz")


def main() -> None:
    with Path("prompts.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["path", "text", "speaker"])
        for line in gzip.decompress(TRANSCRIPTS.read_bytes()).decode().splitlines():
            name, _, text = line.partition(": ")
            path = SOUNDS / f"{name}.wav"
            words = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", "", text).strip()  # notes, not speech
            if words and path.exists():
                table.writerow([path, words, "allison"])


if __name__ == "__main__":
    main()
