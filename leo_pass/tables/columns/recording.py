"""The table of a recording's bursts."""

from leo_pass.tables.columns import TableLayout

BURSTS = TableLayout(
    "bursts",
    "burst that `decode` found",
    {
        "time_s": ("s", "Of its first chip, from the recording's start."),
        "header_valid": (
            "",
            "Whether its header named a listed mode. If not, little else is known.",
        ),
        "mode": ("", "The mode that its header named."),
        "frequency_error_hz": (
            "Hz",
            "Its mean offset from the recording's centre, less `shift_hz`.",
        ),
        "clock_error_ppm": ("ppm", "How much faster its time ran; 0 unless beyond doubt."),
        "level_db": (
            "dB",
            "Its power, over that of samples of size 1, or of an integer's full scale.",
        ),
        "snr_db": ("dB", "P/(N0·B), as estimated on its preamble."),
        "evm": ("1", "The RMS distance of linear estimates from the decoded symbols."),
        "frames": ("", "The frames in it."),
        "frames_lost": ("", "Those that failed their CRC."),
        "lost": ("", "Their places in the burst, counted from 0."),
        "shift_hz": (
            "Hz",
            "What was taken off before the receiver: `--shift`, any retuning, and the Doppler.",
        ),
    },
)
