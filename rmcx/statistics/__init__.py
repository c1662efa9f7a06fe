"""How many samples to draw, and what their moments allow us to say."""
