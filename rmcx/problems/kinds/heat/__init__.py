"""`kind: heat`."""
