"""`record` and `decode`, with files as radios write them and software that is not ours."""

import json
import os
import shutil
import subprocess
import tarfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import leo_pass as lp

ROOT = Path(__file__).parents[3]
PAYLOAD = np.random.default_rng(0).bytes(2500) + bytes(2000)
MODE, RATE_HZ = "16qam-1/2@sc:0.9", 1.68e6
TOLD = "--set", f"controller.modes=[1.0,0.9,0.8,{MODE}]"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Three bursts."""
    return lp.record("paper", tmp_path_factory.mktemp("made") / "made", MODE, PAYLOAD)


@pytest.fixture(scope="module")
def samples(made):
    return np.fromfile(made.with_suffix(".sigmf-data"), np.complex64)


def beside(made, samples, name="other", change=lambda document: None):
    document = json.loads(made.read_text("utf-8"))
    change(document)
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document), "utf-8")
    np.asarray(samples, np.complex64).tofile(f"{name}.sigmf-data")
    return f"{name}.sigmf-meta"


def test_the_sigmf_package_validates_it_and_we_read_its_archive(made, samples, tmp_path):
    sigmf = pytest.importorskip("sigmf")
    theirs = sigmf.fromfile(str(made))
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), samples) and len(theirs.get_annotations()) == 3
    theirs.archive(str(tmp_path / "packed"))
    assert lp.decode(tmp_path / "packed.sigmf").payload == PAYLOAD


@pytest.mark.parametrize("size", [0, 1, 1792, 1793])
@pytest.mark.parametrize("mode", ["16qam-1/2@0.9", "qpsk@afdm:1.0/0.1", "16qam-1/2@ofdm"])
def test_any_payload_comes_back_through_an_amplifier_and_a_channel(tmp_path, mode, size):
    keys = {"waveform.model": "sampled", "amplifier.model": "rapp", "amplifier.input_backoff_db": 6}
    scenario = lp.load_scenario(
        "paper", keys | {"channel.profile": "TDL-E", "doppler.offset_hz": 3e4}
    )
    lp.record(scenario, tmp_path / "a.b", mode, PAYLOAD[-size:][:size], stage="received", snr_db=24)
    found = lp.decode(tmp_path / "a.b")
    assert found.is_whole and found.payload == PAYLOAD[-size:][:size]
    assert found.bursts["frequency_error_hz"].to_numpy() == pytest.approx(3e4, abs=5)
    assert set(found.bursts["mode"]) == {mode}


@pytest.mark.parametrize(
    ("datatype", "kind", "gain", "zero", "up", "down"),
    [
        ("cf32_le", "<f4", 1e-20, 0, 1, 1),
        ("cf32", "<f4", 1e20, 3e20, 25, 7),
        ("ci16_be", ">i2", 3000, -800, 10001, 20000),
        ("ci8", "i1", 30, 0, 4999, 10000),
        ("cu8", "u1", 25, 127.4, 10, 7),
    ],
)
def test_a_radios_bare_file_reads_like_ours(
    cli, made, samples, datatype, kind, gain, zero, up, down
):
    starts = [each["core:sample_start"] - 9 for each in json.loads(made.read_text())["annotations"]]
    parted = np.concatenate([np.pad(part, (0, 7001)) for part in np.split(samples, starts)])
    turned = resample_poly(parted * np.exp(0.17j * np.arange(len(parted))), up, down)
    noisy = turned.view(np.float64) + np.random.default_rng(0).normal(0, 0.1, 2 * len(turned))
    scaled = gain * noisy + zero
    (scaled if "f" in kind else scaled.round().clip(np.iinfo(kind).min, np.iinfo(kind).max)).astype(
        kind
    ).tofile("iq.bin")
    # The rate that the radio claims is a round one, so its clock is 50 or 100 ppm off.
    rate_hz = RATE_HZ * (0.5 if down > 1000 else up / down)
    done = cli("decode", "iq.bin", "--rate", rate_hz, "--datatype", datatype, *TOLD, "--out", "got")
    assert done.status == 0 and Path("got").read_bytes() == PAYLOAD and done.out.count(MODE) == 3


def test_a_lost_frame_is_named_and_never_passed_off(cli, made, samples):
    note, spoiled = json.loads(made.read_text())["annotations"][1], samples.copy()
    middle = note["core:sample_start"] + int(note["core:sample_count"] * (0.045 + 0.955 * 5.5 / 16))
    spoiled[middle - 600 : middle + 600] = 0
    done = cli("decode", beside(made, spoiled), "--out", "got")
    first = (16 + 5) * 112
    assert done.status == 1 and f"{first}-{first + 111}" in done.out and "47 of 48" in done.out
    assert Path("got").read_bytes() == PAYLOAD[:first] + bytes(112) + PAYLOAD[first + 112 :]


def test_a_cut_file_gives_what_it_holds_and_says_so(cli, made, samples):
    name = beside(made, samples)
    os.truncate("other.sigmf-data", 4 * len(samples) + 3)
    with tarfile.open("cut.sigmf", "w") as archive:
        for each in (made, made.with_suffix(".sigmf-data")):
            archive.add(each, f"cut/{each.name}")
    os.truncate("cut.sigmf", 4 * len(samples) + 5000)
    for recording in (name, "cut.sigmf"):
        done = cli("decode", recording, "--out", "got", "--force")
        assert done.status == 1 and "has been cut" in done.err and "-4499" in done.out
        assert Path("got").read_bytes()[:2400] == PAYLOAD[:2400]


def test_noise_writes_nothing(cli, made):
    noise = np.random.default_rng(0).normal(size=(50_000, 2)) @ [1, 1j]
    for content in (noise, 0 * noise, noise[:0], noise * np.nan):
        done = cli("decode", beside(made, content), "--out", "got")
        assert done.status == 1 and "No burst" in done.out and not Path("got").exists()


def setting(key, value):
    return lambda document: document["global"].update({key: value})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda document: document.pop("global"), '"global"'),
        (lambda document: document["global"].pop("core:sample_rate"), "--rate"),
        (lambda document: document["global"].pop("leo_pass:settings"), "--scenario"),
        (setting("core:sample_rate", "fast"), "'fast'"),
        (setting("core:sample_rate", 1.68), "in Hz"),
        (setting("core:datatype", "rf32_le"), "real samples"),
        (setting("core:num_channels", 2), "several channels"),
        (setting("leo_pass:format", 2), "Upgrade"),
        (setting("leo_pass:settings", {"waveform.slots": -1}), "waveform.slots"),
        (setting("leo_pass:settings", {"amplifier.curve": "/etc/passwd"}), "damaged"),
        (setting("leo_pass:settings", {"controller.modes": ["qpsk@mine:0.9"]}), "--waveform"),
    ],
)
def test_broken_metadata_gets_a_clear_message(cli, made, samples, change, words):
    done = cli("decode", beside(made, samples[:99], change=change))
    assert done.status == 2 and words in done.err and "Traceback" not in done.err


def test_it_needs_no_annotation_and_takes_metadata_as_an_editor_saves_it(cli, made, samples):
    path = Path(beside(made, samples, change=lambda document: document.pop("annotations")))
    pointed = json.loads(path.read_text("utf-8"), parse_int=float)  # 1 becomes 1.0
    path.write_text(json.dumps(pointed, indent=1).replace("\n", "\r\n"), "utf-8-sig")
    assert lp.decode("other.sigmf-data").payload == PAYLOAD
    path.write_text(path.read_text("utf-8")[:-9], "utf-8")
    assert "line" in cli("decode", path).err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--stage received", 2, "one of --snr and --at"),
        ("--snr 9", 2, "one of --snr and --at"),
        ("--payload absent.bin", 2, "no file"),
        ("--payload absent.bin --bursts 2", 2, "--payload or --bursts"),
        ("--bursts 1000000000", 2, "the disk has"),
        ("--set waveform.subcarriers=4 --set waveform.slots=4", 2, "larger grid"),
        ("--stage received --at 2026-01-01T09:00:00Z", 1, "The nearest is from"),
    ],
)
def test_what_cannot_be_recorded_is_refused(cli, arguments, status, words):
    done = cli("record", "--out", "x", *arguments.split())
    assert done.status == status and words in done.err and not list(Path().iterdir())


def test_nothing_is_overwritten_unasked(cli, made, samples):
    name = beside(made, samples[:9])
    assert "--force" in cli("record", "--out", "other").err
    assert "never replaced" in cli("decode", name, "--out", "other.sigmf-data", "--force").err
    Path(name).write_text("{}")
    assert "never replaced" in cli("record", "--out", "other", "--force").err


def test_a_recording_in_a_pass_has_that_epochs_snr_and_doppler(tmp_path):
    keys = {"channel.profile": "awgn", "link.tx_power_dbm": 12, "link.power": "average_power"}
    scenario = lp.load_scenario(
        "paper", keys | {"link.carrier_ghz": 2, "doppler.compensation": "none"}
    )
    quick = {
        "controller.thresholds_db": [1, 2, 3],
        "run.frames_per_epoch": 1,
        "doppler.compensation": "ideal",
    }
    quick |= {"waveform.slots": 2, "waveform.subcarriers": 32, "controller.calibration_frames": 128}
    epoch = lp.simulate(lp.load_scenario(scenario, quick)).epochs.iloc[250]
    weaker = lp.load_scenario(scenario, {"link.margin_db": epoch["snr_db"] - 12})
    lp.record(weaker, tmp_path / "x", MODE, bursts=8, stage="received", at=epoch["time_utc"])
    bursts = lp.decode(tmp_path / "x").bursts
    assert bursts["snr_db"].mean() == pytest.approx(12, abs=0.3) and not bursts["frames_lost"].any()
    expected_hz = epoch["doppler_hz"] + epoch["doppler_rate_hz_s"] * (bursts["time_s"] + 0.01)
    assert bursts["frequency_error_hz"].to_numpy() == pytest.approx(expected_hz, abs=2)


def test_memory_does_not_grow_with_the_file(cli, made, samples):
    peaks = []
    for silence in (10**5, 10**5, 4 * 10**6):
        name = beside(made, np.pad(samples, (silence, 0)))
        tracemalloc.start()
        assert lp.decode(name, "got", force=True).is_whole
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_recording_of_format_1_still_opens():
    for meta in sorted((ROOT / "tests/leo_pass/recordings_1").glob("*.sigmf-meta")):
        assert lp.decode(meta).payload == b"Format 1 of the burst.", meta
    assert meta.name == "serial.sigmf-meta"


def test_it_survives_gnu_radio(made, tmp_path):
    python = os.environ.get("GNURADIO_PYTHON") or shutil.which("python3", path=os.defpath)
    if (
        not python
        or subprocess.run([python, "-c", "import gnuradio"], capture_output=True).returncode
    ):
        pytest.skip("GNU Radio is absent. GNURADIO_PYTHON may name the Python that has it.")
    padded = np.pad(np.fromfile(made.with_suffix(".sigmf-data"), np.complex64), 2000)
    padded.tofile(tmp_path / "in")
    script = ROOT / "scripts/through_gnuradio.py"
    subprocess.run([python, script, tmp_path / "in", tmp_path / "out"], check=True)
    told = {"controller.modes": [1.0, 0.9, 0.8, MODE]}
    found = lp.decode(tmp_path / "out", overrides=told, rate_hz=RATE_HZ * 6 / 7, datatype="cf32")
    assert found.payload == PAYLOAD
    assert found.bursts["frequency_error_hz"].to_numpy() == pytest.approx(16_800, abs=5)
    # One burst's pilots tell the clock to about 8 ppm.
    assert abs(found.bursts["clock_error_ppm"].mean()) == pytest.approx(40, abs=15)
