import sys

import numpy as np
import pytest
import soundfile

from offhook_tools.cli.main import main
from tests.speech import pause, say


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run the command in a folder of two recordings; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    soundfile.write("one.wav", say("four two seven"), 8000, "ULAW")
    soundfile.write("two.flac", np.concatenate([say("nine"), pause(2), say("six")]), 8000)
    (tmp_path / "calls.csv").write_text(
        "path,text,speaker\none.wav,Four two eight.,[b]ann\ntwo.flac,nine six one,bo\n"
    )

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["offhook", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        output, errors = capsys.readouterr()
        complaints = [line for line in errors.splitlines() if "compiling kernels" not in line]
        return stop.value.code, output.splitlines(), complaints

    return run
