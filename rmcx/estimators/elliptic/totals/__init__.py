"""Totals of an elliptic solution, such as a mean or a flow: weighted sums of walks from random starts."""
