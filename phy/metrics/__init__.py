"""What is said of a link: intervals, baselines and the analytical BER."""
