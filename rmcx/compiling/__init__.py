"""Turns a loop and a problem's coefficients into machine code, and keeps it."""
