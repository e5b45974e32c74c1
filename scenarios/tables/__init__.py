"""Users' tables, inline or as CSV files: taps, masks, amplifier curves and sites."""
