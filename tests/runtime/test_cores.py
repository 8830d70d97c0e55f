import threading
import time

import numba
import pytest

from beaconplan import InputError, Settings
from beaconplan.ingest.ifc import other_cores
from beaconplan.runtime.cores import threads, using
from beaconplan.runtime.kernels import when_compiling
from beaconplan.runtime.parallel import in_parallel, side_by_side


def where(_=None):
    time.sleep(0.01)
    return threading.get_ident(), threads()


def test_jobs_share_the_threads_that_were_asked_for():
    usual = threads()
    with using(1):
        assert {*in_parallel(where, range(5)), *side_by_side(where, where)} == {where()}
    with using(6), using(None):
        assert [count for _, count in in_parallel(where, range(2))] == [3, 3]
        assert 1 < len(set(in_parallel(where, range(40)))) <= 6
    assert threads() == usual


def test_the_same_number_governs_the_processes_that_read():
    for count in (1, 4):
        with using(count):
            assert other_cores._processes(20_000_000) == count - 1


def test_threads_last_from_reading_to_planning_and_are_never_written_out():
    settings = Settings(threads=3)
    assert settings.under({"seed": 1}).threads == settings.for_planning(Settings()).threads == 3
    assert settings.model_dump() == Settings().model_dump()
    with pytest.raises(InputError, match="threads"):
        Settings(threads=0)


def test_compiling_is_told_of_once():
    told = []
    when_compiling(lambda: told.append(1))
    for step in (1, 2):
        assert numba.njit(lambda x, step=step: x + step)(1, step) == 1 + step
    assert told == [1]
