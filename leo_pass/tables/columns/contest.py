"""The tables of a contest."""

from leo_pass.tables.columns import TableLayout, picked, with_interval
from leo_pass.tables.columns.run import BURST, COMMON, RESULTS

_KEYS = {
    "scenario": ("", "The preset's or the file's name."),
    "setting": ("", "given, wide or moving."),
    "predistortion": ("", "Whether the amplifier is linearised."),
    "rival": ("", "The waveform."),
}
STANDINGS = TableLayout(
    "results",
    "scenario, setting, predistortion and rival",
    {
        **_KEYS,
        **with_interval(
            "spectral_efficiency_bit_per_s_hz", *RESULTS["spectral_efficiency_bit_per_s_hz"]
        ),
        **with_interval(
            "gain_over_nyquist", "1", "Relative and paired: 0.05 is 5% more than `nyquist sc`."
        ),
        **picked(RESULTS, "fer"),
        "bursts": ("", "Bursts simulated."),
    },
)
TUNED_MODES = TableLayout(
    "modes",
    "scenario, setting, predistortion, rival and rate",
    {
        **_KEYS,
        **picked(COMMON, "mode"),
        "rate_bit_per_s_hz": ("bit/s/Hz", "What it delivers with no frame lost."),
        "needed_snr_db": ("dB", "The saturated SNR at which it loses half, with no fading."),
        "fraction": ("1", "The mode's share of the rival's time."),
        **picked(COMMON, "alpha"),
        "rolloff": ("1", "β; null for OFDM."),
        "subcarriers": ("", "M. OFDM may have more, with fewer slots, in the same band."),
        "guard_carriers": ("", "OFDM's, at each edge."),
        "window_ratio": ("1", "OFDM's window over T0."),
        "prefix_ratio": ("1", "OFDM's prefix over T0."),
        **picked(BURST, "overhead_fraction input_backoff_db output_backoff_db aclr_db"),
    },
)
CONTEST_TABLES = {layout.name: layout for layout in (STANDINGS, TUNED_MODES)}
