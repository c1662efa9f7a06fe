"""`kind: elliptic`."""
