"""`kind: passage`."""
