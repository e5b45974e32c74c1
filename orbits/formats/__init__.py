"""Element files and ephemerides: TLE, OMM and OEM, however they were saved."""
