"""`kind: bvp`."""
