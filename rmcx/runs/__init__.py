"""Takes a checked problem to its stored result: jobs, fingerprints and result folders."""
