import csv
import io
import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path

import dask.system
import distributed
import ifcopenshell
import psutil
import pytest

from beaconplan import InputError, Settings
from beaconplan.ingest.batch_folder import find_jobs
from beaconplan.pipeline.batch.run import run_batch
from beaconplan.pipeline.batch.work import Outcome, work
from beaconplan.runtime import cluster
from beaconplan.runtime.cluster import connected, run_all, usable_cores
from tests.support.commands import COMMAND, run
from tests.support.models import house
from tests.support.readback import beacons_in


@pytest.fixture(autouse=True)
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def touch(*names):
    for path in (Path("in", name) for name in names):
        path.parent.mkdir(exist_ok=True)
        path.write_text(path.name)


def jobs():
    return {job.name: job for job in find_jobs(Path("in"), Path("in/out"))}


def until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never came about")


def test_what_counts_as_a_building():
    touch(
        "a.ifc",
        "b.IFCZIP",
        "c.png",
        "c.pgw",
        "notes.txt",
        "._a.ifc",
        "out/a.beacons.ifc",
        "map.pgm",
    )
    touch(
        "site/d.ifc", "gis/walls.geojson", "gis/rooms.geojson", "gis/level-0.png", "e.ifc", "E.tif"
    )
    touch(*(f"tower/level {n}.png" for n in (10, 2, -1, 0)), "vague/east.png", "vague/west.png")
    Path("in/map.yaml").write_text("image: map.pgm")
    Path("in/site/loop").symlink_to(Path("in").resolve())
    found = jobs()
    assert [name.split("-")[0] for name in found] == [
        "E",
        "a",
        "b",
        "c",
        "e",
        "gis",
        "map",
        "site/d",
        "tower",
        "vague",
    ]
    assert len({name.casefold() for name in found}) == len(found)
    assert [path.stem for path in found["tower"].in_order()] == [
        f"level {n}" for n in (-1, 0, 2, 10)
    ]
    assert [path.name for path in found["gis"].in_order()] == ["walls.geojson", "rooms.geojson"]
    with pytest.raises(InputError, match="order of the images"):
        found["vague"].in_order()


def test_the_fingerprint_follows_content_and_not_dates_or_neighbours():
    touch("c.png", "zones.geojson")

    def mark(**values):
        return jobs()["c"].fingerprint(
            jobs()["c"].settings(Settings(zones="in/zones.geojson", **values))
        )

    seen = [mark()]
    os.utime("in/c.png", (0, 0))
    touch("d.png", "d.pgw")
    assert mark(spacing=3) == seen[0]
    seen.append(mark(spacing=2))
    for name, text in {
        "c.pgw": "1",
        "c.png": "2",
        "c.toml": "seed = 1",
        "zones.geojson": "3",
    }.items():
        Path("in", name).write_text(text)
        seen.append(mark())
    assert len(set(seen)) == 6


@pytest.mark.slow
def test_bad_files_fail_alone_and_a_second_run_does_only_what_changed():
    for name in ("good", "=spoilt", "removed", "грows"):
        house().save(Path(f"in/{name}.ifc"))
    Path("in/bad.ifc").write_text("no model")
    Path("in/good.toml").write_text("anchor = [8, 50]")
    line = "batch", "in", "-o", "out", "--formats", "geojson", "--json"
    first = run(*line)
    assert (first.returncode, "bad.ifc: failed" in first.stderr) == (3, True)
    assert [row["status"] for row in json.loads(first.stdout)["buildings"]] == [
        "holds",
        "failed",
        *["holds"] * 3,
    ]
    written = Path("out/good/summary.json").stat().st_mtime_ns

    house(2).save(Path("in/грows.ifc"))
    Path("in/=spoilt.ifc").write_text("")
    Path("in/removed.ifc").unlink()
    rows = json.loads(run(*line).stdout)["buildings"]
    assert [(row["name"], row["status"], row["unchanged"], row["levels"]) for row in rows] == [
        ("=spoilt", "failed", False, None),
        ("bad", "failed", False, None),
        ("good", "holds", True, 1),
        ("грows", "holds", False, 2),
    ]
    assert Path("out/good/summary.json").stat().st_mtime_ns == written
    for name in ("=spoilt", "removed"):
        assert [path.name for path in Path("out", name).iterdir()] == ["outdated-1"]
    table = list(csv.DictReader(Path("out/buildings.csv").read_text("utf-8-sig").splitlines()))
    assert (table[0]["name"], "is empty" in table[0]["error"], table[2]["beacons"]) == (
        "'=spoilt",
        True,
        "3",
    )
    points = [
        f["geometry"] for f in json.loads(Path("out/buildings.geojson").read_bytes())["features"]
    ]
    assert [point and [round(v, 3) for v in point["coordinates"]] for point in points] == [
        None,
        None,
        [8, 50],
        None,
    ]


@pytest.mark.slow
def test_a_building_that_hangs_is_given_up():
    house().save(Path("in/a.ifc"))
    outcome = work(jobs()["a"], Settings(solver="lns-r", time_limit=1e5), Path("out"), 1.0)
    assert (outcome.error.split(":")[0], Path("out").exists()) == ("not done after 1 s", False)


@pytest.mark.slow
def test_local_workers_listen_on_loopback_only_and_a_task_that_kills_them_fails_alone():
    with connected(None, 2) as client:
        family = (psutil.Process(), *psutil.Process().children(recursive=True))
        sockets = [s for each in family for s in each.net_connections() if s.status == "LISTEN"]
        assert {s.laddr.ip for s in sockets} == {"127.0.0.1"}
        tasks = {"killer": partial(os._exit, 1)} | {n: partial(Outcome, "", n) for n in "abc"}
        outcomes = dict(run_all(client, tasks))
    assert "killed every worker" in outcomes.pop("killer").error
    assert outcomes == {name: Outcome("", name) for name in "abc"}


@pytest.mark.slow
def test_on_a_real_cluster_the_work_of_a_killed_worker_goes_to_the_other():
    for name in "abc":
        house().save(Path(f"in/{name}.ifc"))
    here = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with ExitStack() as stack:

        def start(*command):
            process = stack.enter_context(
                psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            )
            stack.callback(lambda: process.poll() is None and process.kill())
            return process

        def address():
            with suppress(OSError, ValueError):
                return json.loads(Path("scheduler.json").read_bytes())["address"]

        start(
            sys.executable,
            "-m",
            "dask",
            "scheduler",
            *here,
            "--port",
            "0",
            "--scheduler-file",
            "scheduler.json",
        )
        at = until(address)
        workers = [
            start(
                sys.executable, "-m", "dask", "worker", at, *here, "--nthreads", "1", "--no-nanny"
            )
            for _ in range(2)
        ]
        with distributed.Client(at) as client:
            client.wait_for_workers(2, timeout=120)
        batch = start(
            *COMMAND, "batch", "in", "-o", "out", "--scheduler", at, "--formats", "csv", "--json"
        )
        until(workers[0].children)
        workers[0].kill()
        rows = json.loads(batch.communicate(timeout=240)[0])["buildings"]
    assert (batch.returncode, [(row["status"], row["beacons"]) for row in rows]) == (
        0,
        [("holds", 3)] * 3,
    )


def test_a_drawing_that_cannot_be_read_is_listed_unless_it_has_an_export(tmp_path):
    for name in ("in/a.ifc", "in/a.rvt", "in/b.dwg", "in/gis/walls.geojson", "in/notes.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "in/gis.toml").write_text("min_beacons = 1")
    jobs = find_jobs(tmp_path / "in", tmp_path / "out")
    found = [(job.source.name, job.settings(Settings()).min_beacons) for job in jobs]
    assert found == [("a.ifc", 3), ("b.dwg", 3), ("gis", 1)]


def given_out(*more):
    rows = json.loads(
        run("batch", "in", "-o", "out", "--formats", "ifc", "--pixel", 0.5, "--json", *more).stdout
    )
    found = {}
    for row in rows["buildings"]:
        if row["status"] == "failed":
            found[row["name"]] = row["error"]
            continue
        (own,) = json.loads(Path("out", row["name"], "summary.json").read_bytes())["identities"]
        model = ifcopenshell.open(next(Path("out", row["name"]).glob("*.beacons.ifc")))
        assert "beacons_moved" not in row["warnings"]
        found[row["name"]] = own["uuid"], own["major"], beacons_in(model)[0].GlobalId
    return found


@pytest.mark.slow
def test_copies_of_one_project_get_identities_of_their_own():
    for name in "ab":
        house().save(Path(f"in/{name}.ifc"))
    found = given_out()
    assert (found["a"][1], found["b"][1], len({*found["a"], *found["b"]})) == (1, 101, 6)


@pytest.mark.slow
def test_one_uuid_gets_majors_that_stay_as_buildings_are_added_and_duplicates_are_refused():
    uuid = "--uuid", "f7826da6-4fa2-4e98-8024-bc5b71e0893e"
    house().save(Path("in/m.ifc"))
    before = given_out(*uuid)
    for name in "az":
        house().save(Path(f"in/{name}.ifc"))
    Path("in/z.toml").write_text("first_major = 1")
    after = given_out(*uuid)
    assert (after["m"], after["m"][1], after["a"][1]) == (before["m"], 1, 101)
    assert "same identities as those of m" in after["z"]
    assert not Path("out/z/summary.json").exists()


def test_local_workers_keep_to_a_containers_cpu_limit(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: list(range(64)))
    files = {"/proc/self/cgroup": "0::/", "/sys/fs/cgroup/cpu.max": "300000 100000"}

    def opened(path, *_):
        if os.path.normpath(path) not in files:
            raise FileNotFoundError(path)
        return io.StringIO(files[os.path.normpath(path)])

    monkeypatch.setattr(dask.system, "open", opened, raising=False)
    assert usable_cores() == 3


@pytest.mark.parametrize(
    ("asked", "workers", "scheduler", "expected"),
    [
        (8, None, None, (2, 4)),
        (8, 1, None, (1, 8)),
        (1, None, None, (1, 1)),
        (8, 2, "x", (2, None)),
    ],
)
def test_local_workers_share_the_cores(monkeypatch, asked, workers, scheduler, expected):
    def note(count, tasks):
        assert {(count, task.args[-1]) for task in tasks.values()} == {expected}
        raise KeyboardInterrupt

    for name in "ab":
        Path(f"in/{name}.ifc").write_text("")
    monkeypatch.setattr(cluster, "connected", lambda _, count: nullcontext(count))
    monkeypatch.setattr(cluster, "run_all", note)
    with pytest.raises(KeyboardInterrupt):
        run_batch(
            Path("in"), Path("out"), Settings(threads=asked),
            scheduler=scheduler, workers=workers, seconds=1, told=print,
        )  # fmt: skip
