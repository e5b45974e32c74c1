"""Measures of a link: confidence intervals, baselines and the analytical BER."""
