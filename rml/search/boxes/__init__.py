"""One branch-and-bound loop on boxes, and the bounds that plug into it."""
