"""Channel estimation from a burst's preamble and pilots.

`channel` joins the steps: `reference` (block correlations), `phase_tracking` (CFO and phase noise),
`timing` (timing offset and sampling clock offset) and `tap_fit` (delays and gains).
"""
