"""`kind: parabolic`: diffusion in time, with a source that may depend on u."""
