"""What all walks share: thousands of walkers that step together, and their random numbers."""
