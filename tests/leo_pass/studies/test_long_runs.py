"""Passes that stream to disk, and resume."""

import gc
import pickle

import pandas as pd
import pytest

import leo_pass as lp
from leo_pass.errors import InputError
from leo_pass.studies.passes import running

SKY = {"orbit.tle": "sample", "orbit.hours": 24, "orbit.passes": "all", "run.frames_per_epoch": 2}
TABLES = "epochs", "summary", "totals", "occupancy", "thresholds", "budget"
GRID = {"repeats": 2, "vary": {"link.tx_power_dbm": [30, 24]}}


class Learner(lp.Policy):
    """Its choice depends on how many epochs it has ever seen."""

    seen = 0

    def reset(self, context):
        self.modes = context.modes

    def choose(self, observation):
        self.seen += 1
        return self.modes[self.seen // 7 % 3]


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(running, "BATCH_ROWS", 200)
    monkeypatch.setattr("leo_pass.tables.spool._MOST_HELD_BYTES", 50_000)
    monkeypatch.setattr("leo_pass.tables.parquet._GROUP_ROWS", 333)
    monkeypatch.setattr(lp.Run, "report_html", lambda run: "")


@pytest.fixture
def contacts(monkeypatch):
    """Counts the contacts that are simulated, and presses Ctrl-C at `stop_at`."""
    state, simulate = {"count": 0, "stop_at": None}, running.simulate_contact

    def counted(*arguments):
        state["count"] += 1
        if state["count"] == state["stop_at"]:
            raise KeyboardInterrupt
        return simulate(*arguments)

    monkeypatch.setattr(running, "simulate_contact", counted)
    return state


@pytest.fixture(scope="module")
def whole(quick):
    return lp.compare(quick(SKY), ["lut", Learner()], **GRID)


def assert_same(run, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(run, name), getattr(other, name), check_exact=True)


def test_batches_change_nothing_in_the_run_or_its_folder(whole, quick, small_batches, tmp_path):
    run = lp.compare(quick(SKY), ["lut", Learner()], **GRID, out=tmp_path / "run")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert (tmp_path / "run" / "epochs.parquet").is_file()
    assert run._held.spool._file is not None
    last = whole.epochs.query("`link.tx_power_dbm` == 30 and repeat == 1 and pass_id == 3")
    pd.testing.assert_frame_equal(
        run._held.pass_epochs(3).reset_index(drop=True), last.reset_index(drop=True)
    )
    copied = pickle.loads(pickle.dumps(run))
    assert_same(run, whole)
    del run
    gc.collect()
    assert_same(copied, whole)
    assert_same(lp.load_run(tmp_path / "run"), whole)


def test_a_stopped_run_resumes_to_the_same_tables(whole, quick, small_batches, contacts, tmp_path):
    def run():
        contacts["count"] = 0
        return lp.compare(quick(SKY), ["lut", Learner()], **GRID, out=tmp_path / "run")

    every = len(whole.summary) // 2
    contacts["stop_at"] = every - 2
    with pytest.raises(KeyboardInterrupt):
        run()
    assert [path.name for path in tmp_path.iterdir()] == ["run.partial"]
    sorted((tmp_path / "run.partial" / "result").iterdir())[1].write_bytes(b"damaged")
    contacts["stop_at"] = None
    assert_same(run(), whole)
    assert 4 <= contacts["count"] < every / 2
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_unfinished_work_serves_only_the_run_that_began_it(
    quick, small_batches, contacts, tmp_path
):
    out, contacts["stop_at"] = tmp_path / "run", 4
    with pytest.raises(KeyboardInterrupt):
        lp.compare(quick(SKY), out=out)
    with pytest.raises(InputError, match=r"unfinished work with another seed"):
        lp.compare(quick(SKY | {"seed": 9}), out=out)
    with pytest.raises(InputError, match=r"unfinished work with another .*detector"):
        lp.compare(quick(SKY), out=out, detector=lambda received, *_: received)
    forced = lp.compare(quick(SKY | {"seed": 9}), out=out, force=True)
    assert_same(forced, lp.compare(quick(SKY | {"seed": 9})))


def test_a_change_to_the_epochs_in_hand_is_saved(quick, small_batches, tmp_path):
    run = lp.simulate(quick())
    run.epochs.loc[0, "snr_db"] = -99.0
    assert pd.read_parquet(run.save(tmp_path / "run") / "epochs.parquet")["snr_db"][0] == -99
