"""The stages of a solve after reading: plan by pilot runs, sample, and conclude. `stages.py` is the way in."""
