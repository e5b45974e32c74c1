"""Pictures. A new one for the report is a function in a file here, and an entry in `catalogue`."""
