"""Linear equalisation of a whole burst, which the detectors build on."""
