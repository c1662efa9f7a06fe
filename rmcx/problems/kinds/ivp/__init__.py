"""`kind: ivp`."""
