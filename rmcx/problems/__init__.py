"""The kinds of problem: their keys, their checks and their choice of method."""
