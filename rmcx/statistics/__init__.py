"""Pure statistics: moments, and the intervals and bounds that they allow. Nothing here draws a sample."""
