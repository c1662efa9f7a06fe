"""`rmcx bench`: the hot loops, and how they are timed."""
