"""The one path that all sampling takes: chunks, workers and checkpoints."""
