"""A campaign's epochs: a pass's columns, for every epoch of the window."""

from leo_pass.pipeline.results.columns import EPOCHS
from leo_pass.tables.columns import TableLayout, picked
from leo_pass.tables.columns.campaign import FILLED, SITE

# Partitioned by site_id, which is therefore in the folders' names and not in the files.
CAMPAIGN_EPOCHS = TableLayout(
    "epochs",
    "site, policy and epoch",
    picked(SITE, "site")
    | {name: meaning for name, meaning in EPOCHS.columns.items() if name != "repeat"}
    | {
        "pass_id": ("", "Counts the site's spells on one satellite from 1; 0 with no satellite."),
        "norad_id": (
            "",
            "The serving satellite's catalogue number; 0 with no number or no satellite.",
        ),
        "epoch": ("", "Counts the window's epochs from 0."),
        "duration_s": ("s", "Length of the epoch. The window's last one may be cut short."),
        "served": (
            "",
            "Whether a satellite serves. If not, nothing is sent, and geometry and SNR are null.",
        ),
        "handover": ("", "Whether another satellite served the epoch before."),
        FILLED: (
            "bit/s",
            "throughput_bps, with the frames that were not simulated drawn from the table. "
            "Percentiles and traces use it. Only the frame engine logs it.",
        ),
    },
)
