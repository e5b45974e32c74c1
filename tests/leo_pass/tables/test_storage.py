"""Run folders: what they hold, and that nothing is lost or half written."""

import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import leo_pass as lp
from leo_pass.tables import folders, stored

RELEASED = Path(__file__).parents[1] / "format_1"


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "<p>report</p>")


@pytest.fixture(scope="module")
def runs(quick):
    return [lp.simulate(quick({"seed": seed, "orbit.tle": "sample"})) for seed in (1, 2)]


@pytest.fixture
def saved(runs, tmp_path):
    return runs[0].save(tmp_path / "run")


@pytest.fixture(params=["exchanged", "renamed one by one"])
def either_way(request, monkeypatch):
    if request.param != "exchanged":
        monkeypatch.setattr(folders, "_exchanged", lambda *_: False)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_tables_open_with_plain_pandas_and_describe_themselves(runs, saved):
    for name in ("epochs", "summary", "occupancy", "totals", "thresholds"):
        path = saved / f"{name}.parquet"
        assert_frame_equal(pd.read_parquet(path), getattr(runs[0], name))
        schema = pq.read_schema(path)
        assert schema.metadata[b"leo_pass.format"] == b"1"
        assert schema.metadata[b"leo_pass.version"].decode() == lp.__version__
        assert b"seed = 1" in schema.metadata[b"leo_pass.scenario"]
        assert all(field.metadata[b"meaning"] and b"unit" in field.metadata for field in schema)
    assert str(runs[0].epochs["time_utc"].dt.tz) == "UTC"


def test_a_run_is_not_replaced_without_force(runs, saved):
    before = contents(saved)
    with pytest.raises(lp.InputError, match="--force"):
        runs[1].save(saved)
    assert contents(saved) == before


def test_force_keeps_every_file_that_is_not_ours(quick, saved, either_way):
    theirs = {"notes.txt": b"mine", "figures/mine.png": b"mine too", ".hidden": b""}
    for name, content in theirs.items():
        (saved / name).parent.mkdir(exist_ok=True)
        (saved / name).write_bytes(content)
    lp.simulate(quick({"seed": 5})).save(saved, force=True)
    assert {name: (saved / name).read_bytes() for name in theirs} == theirs
    assert lp.load_run(saved).scenario.seed == 5
    assert not (saved / "elements.json").exists()  # the old run's, and the new one is circular
    assert [path.name for path in saved.parent.iterdir()] == ["run"]


@pytest.mark.parametrize("name", ["scenario.toml", "epochs.parquet", "run.json"])
def test_a_users_file_with_one_of_our_names_is_never_replaced(runs, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(lp.InputError, match="not written by leo-pass"):
        runs[0].save(tmp_path, force=True)
    assert contents(tmp_path) == {Path(name): b"mine"}


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_write_that_fails_leaves_the_old_run_and_no_litter(runs, saved, monkeypatch, stop):
    def fail(*_):
        raise stop

    before = contents(saved.parent)
    monkeypatch.setattr(stored, "write_file", fail)
    with pytest.raises(type(stop)):
        runs[1].save(saved, force=True)
    assert contents(saved.parent) == before


KILLED = """
import os, signal, sys
import leo_pass as lp
from leo_pass.tables import folders
lp.Run.report_html = lambda run: ""
new, exchanged = lp.load_run(sys.argv[1]), folders._exchanged
def dying(*arguments):
    if sys.argv[3] == "after":
        exchanged(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)
folders._exchanged = dying
new.save(sys.argv[2], force=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can exchange folders")
@pytest.mark.parametrize(("when", "seed"), [("before", 1), ("after", 2)])
def test_kill_9_leaves_the_old_run_or_the_new(runs, saved, tmp_path, when, seed):
    new = runs[1].save(tmp_path / "new")
    assert subprocess.run([sys.executable, "-c", KILLED, new, saved, when]).returncode == -9
    assert_frame_equal(lp.load_run(saved).epochs, runs[seed - 1].epochs)


@pytest.mark.parametrize("name", ["epochs.parquet", "summary.parquet", "elements.json", "run.json"])
@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b"", None])
def test_a_damaged_or_missing_file_is_named(saved, name, damage):
    path = saved / name
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    with pytest.raises(lp.InputError, match=name):
        lp.load_run(saved)


def test_a_table_from_another_run_is_not_believed(runs, saved, tmp_path):
    shutil.copy(runs[1].save(tmp_path / "other") / "epochs.parquet", saved)
    with pytest.raises(lp.InputError, match=r"epochs\.parquet is damaged, or was changed"):
        lp.load_run(saved)


def test_an_edited_scenario_does_not_relabel_the_results(saved):
    (saved / "scenario.toml").write_text("seed = 99")
    with pytest.warns(lp.ResultWarning, match="edited"):
        assert lp.load_run(saved).scenario.seed == 1


def test_a_newer_format_asks_for_an_upgrade(saved):
    manifest = json.loads((saved / "run.json").read_text())
    (saved / "run.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(lp.InputError, match=r"format 2.*Upgrade"):
        lp.load_run(saved)


def test_a_manifest_cannot_make_force_delete_outside_its_folder(runs, saved):
    (outside := saved.parent / "precious").write_text("mine")
    manifest = json.loads((saved / "run.json").read_text())
    manifest["files"]["../precious"] = ""
    (saved / "run.json").write_text(json.dumps(manifest))
    with pytest.raises(lp.InputError, match="damaged"):
        runs[1].save(saved, force=True)
    assert outside.exists()


@pytest.mark.parametrize("name", ["run", "campaign"])
def test_a_folder_of_format_1_opens_whole(name, tmp_path):
    run = lp.load_run(RELEASED / name)
    for path in (RELEASED / name).glob("*.parquet"):
        plain = pd.read_parquet(path)
        assert_frame_equal(
            getattr(run, path.stem)[plain.columns],
            plain,
            check_dtype=False,
            check_categorical=False,
        )
    assert run.scenario.seed == 11 and run.plot()
    assert lp.load_scenario(RELEASED / name / "scenario.toml") == run.scenario
    assert_frame_equal(lp.load_run(run.save(tmp_path / "copy")).summary, run.summary)
