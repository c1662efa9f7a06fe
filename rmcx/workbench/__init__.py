"""Working with experiments and their results: showing, comparing, sweeping, and starting one's own."""
