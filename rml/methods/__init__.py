"""The ways to settle a model, the board that they post to, and the race between them."""
