"""All that knows of what earlier releases stored: their settings, and their checkpoints of format 1."""
