import sys
import sysconfig

import pytest

from offhook_tools.cli.main import main


@pytest.fixture
def build_c(build_library, monkeypatch, capsys):
    def run(folder):
        monkeypatch.setattr(sys, "argv", ["offhook", "build-c", "-o", str(folder)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


def test_it_writes_two_files_and_names_them(build_c, tmp_path):
    files = [tmp_path / "liboffhook.so", tmp_path / "offhook.h"]
    assert build_c(tmp_path) == (0, "".join(f"{file}\n" for file in files), "")
    assert sorted(tmp_path.iterdir()) == files


def no_compiler(monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", "/absent")


def no_headers(monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda _: "/absent")


def no_libpython(monkeypatch):
    monkeypatch.setitem(sysconfig.get_config_vars(), "LIBDIR", "/absent")
    monkeypatch.setattr(sys, "base_prefix", "/absent")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (no_compiler, "no C compiler"),
        (lambda monkeypatch: monkeypatch.setenv("CC", "absent"), "CC is 'absent'"),
        (lambda monkeypatch: monkeypatch.setenv("CC", "cc --no-such-flag"), "--no-such-flag"),
        (no_headers, "Python.h is missing"),
        (no_libpython, "--enable-shared"),
    ],
)
def test_what_is_missing_is_one_line(build_c, monkeypatch, tmp_path, damage, words):
    damage(monkeypatch)
    code, output, complaint = build_c(tmp_path)
    assert (code, output, complaint.count("\n")) == (2, "", 1)
    assert words in complaint
    assert not list(tmp_path.iterdir())


def test_the_folder_is_a_file(build_c, tmp_path):
    (tmp_path / "file").touch()
    code, _, complaint = build_c(tmp_path / "file")
    assert code == 2
    assert "choose another folder" in complaint
