"""`kind: integral`."""
