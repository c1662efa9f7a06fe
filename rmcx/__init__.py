"""Monte Carlo methods for differential equations."""

__version__ = "0.1.0"
