"""The stages of one link, from which every study is made.

    door → passes → state → decisions → frames → columns → tally → summary

`contact` takes one satellite through the middle five. `calibration` serves them thresholds.
"""
