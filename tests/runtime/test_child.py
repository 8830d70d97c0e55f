import ctypes
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from beaconplan import InputError
from beaconplan.runtime.child import Child, DiedError


def act(parent, what):
    parent.progress("step", 0.5)
    print("noise from a library")
    if what == "crash":
        Path(tempfile.gettempdir(), "litter").touch()
        ctypes.string_at(0)
    if what == "refuse":
        raise InputError("no")
    return parent.stop.wait(60) if what == "wait" else 1 / what


def call(what, **more):
    with Child("tests.runtime.test_child:act") as child:
        child.send(what)
        return child.answer(**more)


def test_the_answer_and_the_progress_come_back():
    steps = []
    assert call(4, progress=lambda *step: steps.append(step)) == 0.25
    assert steps == [("step", 0.5)]


@pytest.mark.parametrize(
    ("what", "error", "words"),
    [
        ("refuse", InputError, "no"),
        (0, RuntimeError, "ZeroDivision"),
        ("crash", DiedError, "SIGSEGV"),
    ],
)
def test_a_failure_comes_back_and_leaves_no_files(tmp_path, monkeypatch, what, error, words):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(error, match=words):
        call(what)
    assert not list(tmp_path.iterdir())


def test_a_hang_is_ended():
    with pytest.raises(TimeoutError):
        call("wait", seconds=0.5)


def test_a_child_can_be_told_to_stop():
    with Child("tests.runtime.test_child:act") as child:
        child.send("wait")
        child.stop()
        assert child.answer() is True


def test_a_child_ends_with_its_parent():
    script = "from tests.runtime.test_child import call;"
    script += "call('wait', progress=lambda *_: print(flush=True))"
    root = Path(__file__).parents[2]
    with psutil.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, cwd=root) as parent:
        parent.stdout.readline()
        (child,) = parent.children()
        parent.kill()
    for _ in range(300):
        if not child.is_running() or child.status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.1)
    pytest.fail("the child lives on")


def standard_streams(_):
    return os.read(0, 1), [os.path.samestat(os.fstat(0), Path(os.devnull).stat())]


def test_the_channel_is_on_neither_standard_input_nor_standard_output(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to our Python', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with Child("tests.runtime.test_child:standard_streams") as child:
        child.send()
        assert child.answer(seconds=60) == (b"", [True])
