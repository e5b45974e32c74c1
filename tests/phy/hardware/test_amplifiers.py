import numpy as np
import pytest
from scipy.special import erfc

from phy.hardware.amplifiers import Amplifier
from phy.hardware.emission import AmplifierTestBench


def test_the_curves_at_saturation_and_far_under_it():
    x = np.array([1e-4j, 1j])
    assert Amplifier("rapp", 3)(x, 0) == pytest.approx([1e-4j, 2 ** (-1 / 6) * 1j])
    assert Amplifier("rapp")(x, 0) == pytest.approx([1e-4j, 2 ** (-1 / 4) * 1j])
    assert Amplifier("rapp", 100)(x.astype(np.complex64), -20) == pytest.approx([1e-3j, 1j])
    assert Amplifier("saleh")(x, 0) == pytest.approx([2e-4j, 1j * np.exp(1j * np.pi / 6)])
    assert Amplifier()(3 * x, 20) == pytest.approx(0.3 * x)


def test_a_table_of_a_model_acts_as_the_model():
    inputs_db = np.arange(-30, 10.1, 0.25)
    outputs = Amplifier("saleh")(10 ** (inputs_db / 20) + 0j, 0)
    curve = tuple(
        zip(inputs_db, 20 * np.log10(abs(outputs)), np.degrees(np.angle(outputs)), strict=True)
    )
    x = np.geomspace(1e-3, 3, 99) * np.exp(1j * np.arange(99))
    assert Amplifier("table", curve=curve)(x, 0) == pytest.approx(
        Amplifier("saleh")(x, 0), rel=2e-3
    )
    with pytest.raises(ValueError, match="inputs rising"):
        Amplifier("table", curve=curve[::-1])


def test_predistortion_leaves_a_limiter_with_bussgangs_gain():
    x = np.random.default_rng(0).normal(0, np.sqrt(0.5), (400_000, 2)) @ [1, 1j]
    bench = AmplifierTestBench(x, slice(None), 4.0, 1.0)
    found = bench.emission(Amplifier("saleh", predistortion=True)(x, 3))
    level = 10 ** (3 / 20)
    gain = 1 - np.exp(-(level**2)) + np.sqrt(np.pi) / 2 * level * erfc(level)
    assert found.gain * level == pytest.approx(gain, abs=2e-3)
    assert found.output_power * level**2 == pytest.approx(1 - np.exp(-(level**2)), rel=5e-3)
    assert bench.peak_ratio_db == pytest.approx(10 * np.log10(np.log(1e3)), abs=0.1)
    assert (found.aclr_db, found.occupied_bandwidth_hz) == pytest.approx((0, 3.96), abs=0.05)
