"""A cluster never gives a wrong result, on real worker processes on loopback."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import leo_pass as lp
from leo_pass.execution import worker_wait
from leo_pass.execution.cluster import Cluster
from leo_pass.tables.release import PACKAGES, ROOT

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")


@pytest.fixture
def empty_scheduler():
    """The address of a scheduler with no worker."""
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=quiet
    ) as started:
        yield started.scheduler_address


@contextmanager
def worker(address, folder=ROOT, first="", python=sys.executable):
    """A process that imports from `folder`, and runs `first` before it joins."""
    code = (
        f"import asyncio, distributed\n{first}\nasync def serve():\n"
        f" async with distributed.Worker({address!r}, host='127.0.0.1', nthreads=1,"
        " dashboard_address='127.0.0.1:0') as w: await w.finished()\nasyncio.run(serve())"
    )
    with subprocess.Popen([python, "-c", code], cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def copied(folder):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def edited_copy(folder, file):
    with (copied(folder) / file).open("a") as opened:
        opened.write("\nLOSS_DB = 10\n")
    return folder


@pytest.mark.parametrize(
    ("file", "first", "named"),
    [
        ("orbits/site.py", "", "leo-pass"),
        (None, "distributed.__version__ = '2000.1'", "Dask 2000.1"),
        *(
            pytest.param(file, "", "leo-pass", marks=pytest.mark.slow)
            for file in (
                "phy/channel/losses.py",
                "controller/policies/lut.py",
                "scenarios/links.py",
                "leo_pass/errors.py",
            )
        ),
    ],
)
def test_a_worker_that_joins_late_with_other_code_does_nothing(
    empty_scheduler, tmp_path, file, first, named
):
    folder = edited_copy(tmp_path, file) if file else ROOT
    with (
        pytest.raises(lp.InputError, match=f"has {named}"),
        worker(empty_scheduler) as matching,
        Cluster(None, empty_scheduler, False) as cluster,
    ):
        assert list(cluster.map(abs, [-1])) == [1]
        matching.kill()
        with worker(empty_scheduler, folder, first):
            list(cluster.map(Path.touch, [tmp_path / "ran"]))
    assert not (tmp_path / "ran").exists()


def test_a_checkout_with_windows_line_endings_is_the_same_release(
    empty_scheduler, tmp_path, monkeypatch
):
    from leo_pass.execution.serialisation import deserialise, serialise

    (here := tmp_path / "here" / "site-packages").mkdir(parents=True)
    for folder in (here, there := copied(tmp_path / "there")):
        (folder / "their_modem.py").write_text("def gain():\n    return 1\n")
    for path in (*there.rglob("*.py"), *there.rglob("*.csv")):
        path.write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    monkeypatch.syspath_prepend(here)
    content = serialise(__import__("their_modem").gain, "A policy")
    with worker(empty_scheduler, there), Cluster(None, empty_scheduler, False) as cluster:
        assert cluster.submit(deserialise, content).result()() == 1


@pytest.fixture(params=["feigned", "real"])
def other_python(request):
    """Arguments for `worker`. A real one is named by `make verify`, and has Dask installed."""
    if request.param == "feigned":
        first = "import collections, sys, distributed.http.worker.prometheus\n"
        first += "fields = 'major minor micro releaselevel serial'\n"
        first += "sys.version_info = collections.namedtuple('v', fields)(3, 99, 0, 'final', 0)"
        return {"first": first}
    if not (python := os.environ.get("LEO_PASS_OTHER_PYTHON")):
        pytest.skip("LEO_PASS_OTHER_PYTHON is not set")
    asked = [python, "-c", "import sys; print(sys.version_info.minor)"]
    if int(subprocess.check_output(asked)) == sys.version_info.minor:
        pytest.skip("LEO_PASS_OTHER_PYTHON is this version")
    return {"python": python}


@pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")
def test_a_worker_with_another_python_is_named_and_unharmed(
    empty_scheduler, other_python, tmp_path, monkeypatch
):
    def refusal():
        with (
            pytest.raises(lp.InputError, match=r"Worker .* has Python 3\.\d+, and") as raised,
            Cluster(None, empty_scheduler, False) as cluster,
        ):
            list(cluster.map(Path.touch, [tmp_path / "ran"]))
        return str(raised.value)

    with worker(empty_scheduler, **other_python) as process:
        with monkeypatch.context() as patch:  # as if it had joined after the client
            patch.setattr("leo_pass.execution.cluster.check_python", lambda versions: None)
            assert "None of its work was used" in refusal()
        assert "No work was sent" in refusal()
        assert process.poll() is None and not (tmp_path / "ran").exists()


@pytest.fixture
def short_timeout(monkeypatch):
    monkeypatch.setenv("LEO_PASS_PATIENCE_S", "2")
    monkeypatch.setattr(worker_wait, "_FIRST_NOTICE_S", 0.1)
    monkeypatch.setattr(worker_wait, "_NOTICE_INTERVAL_S", 0.5)


def test_with_no_worker_it_keeps_saying_so_and_then_stops(
    cli, quick_flags, empty_scheduler, short_timeout
):
    done = cli("campaign", *quick_flags, "--out", "run", "--scheduler", empty_scheduler, "--quiet")
    assert done.status == 1 and "had no worker for 2 s" in done.err
    assert done.err.count(f"Waiting for a Dask worker to join {empty_scheduler}") > 1


@pytest.mark.slow
def test_after_losing_every_worker_it_stops_and_can_resume(
    quick, empty_scheduler, scheduler, tmp_path, short_timeout, capsys
):
    scenario = quick({"orbit.tle": "sample", "orbit.hours": 100})
    once = "import leo_pass.studies.campaign.segment as s, os\nreal, calls = s._service, []\n"
    once += "s._service = lambda *a: os._exit(1) if calls.append(0) or len(calls) > 2 else real(*a)"
    with (
        worker(empty_scheduler, first=once),
        distributed.Client(empty_scheduler, set_as_default=False) as client,
    ):
        client.wait_for_workers(1)
        with pytest.raises(ConnectionError, match="had no worker"):
            lp.campaign(scenario, tmp_path / "run", scheduler=empty_scheduler)
    assert "Waiting for a Dask worker" in capsys.readouterr().err
    assert list((tmp_path / "run.partial").rglob("*.parquet"))
    resumed, whole = (
        lp.campaign(scenario, tmp_path / name, scheduler=scheduler) for name in ("run", "whole")
    )
    assert resumed.epochs.equals(whole.epochs)


def test_a_policy_takes_its_cache_and_its_neighbours_along(
    cli, quick_flags, scheduler, monkeypatch
):
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "")
    monkeypatch.setattr(sys, "path", sys.path[:])
    Path("near_one.py").write_text("LOW_DEG = 30\n")
    Path("near_two.py").write_text(
        "def mode(high):\n    import near_three\n    return near_three.MODES[high]\n"
    )
    Path("near_three.py").write_text("MODES = 1.0, 0.8\n")
    Path("mine.py").write_text(
        "import functools, near_one\n"
        "@functools.cache\ndef is_high(deg): return deg > near_one.LOW_DEG\n"
        "class Mine:\n    def reset(self, context): pass\n"
        "    def choose(self, seen):\n        from near_two import mode\n"
        "        return mode(is_high(seen.elevation_deg))\n"
    )
    done = cli(
        "campaign",
        *quick_flags,
        "--hours",
        1,
        "--policy",
        "mine.py:Mine",
        "--out",
        "run",
        "--scheduler",
        scheduler,
    )
    assert done.status == 0, done.err
    epochs = lp.load_run("run").epochs.query("served")
    assert (epochs["mode"] == "0.8").equals(epochs["elevation_deg"] > 30)


def test_an_installed_module_of_the_users_must_be_the_same_on_the_worker(
    empty_scheduler, tmp_path, monkeypatch
):
    from leo_pass.execution.serialisation import deserialise, serialise

    here, there = (tmp_path / name / "site-packages" for name in ("here", "there"))
    for folder, gain in ((here, 1), (there, 2)):
        folder.mkdir(parents=True)
        (folder / "their_radio.py").write_text(f"def gain(): return {gain}\n")
    monkeypatch.syspath_prepend(here)
    content = serialise(__import__("their_radio").gain, "A policy")
    assert deserialise(content)() == 1
    with (
        pytest.raises(lp.InputError, match="their_radio"),
        worker(empty_scheduler, first=f"import sys; sys.path.append({str(there)!r})"),
        Cluster(None, empty_scheduler, False) as cluster,
    ):
        list(cluster.map(deserialise, [content]))
