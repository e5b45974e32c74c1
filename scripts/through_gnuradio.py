"""Pass samples through GNU Radio's channel model and resampler. It needs only GNU Radio's Python.

    python3 through_gnuradio.py IN.sigmf-data OUT.cf32

It adds noise, an echo, a carrier frequency offset (CFO) of 1% of the sampling rate and a clock
offset of 40 ppm. Then it takes the rate to 6/7 of what it was.
"""

import sys

from gnuradio import blocks, channels, gr
from gnuradio import filter as filters

NOISE_VOLTAGE, CFO, CLOCK_RATIO, UP, DOWN = 0.2, 0.01, 1.00004, 6, 7
TAPS = [0.7 + 0.6j, 0, 0, 0, 0, 0.2j]

if __name__ == "__main__":
    graph = gr.top_block()
    graph.connect(
        blocks.file_source(gr.sizeof_gr_complex, sys.argv[1], False),
        channels.channel_model(NOISE_VOLTAGE, CFO, CLOCK_RATIO, TAPS, 7),
        filters.rational_resampler_ccc(UP, DOWN),
        blocks.file_sink(gr.sizeof_gr_complex, sys.argv[2]),
    )
    graph.run()
