"""From products and bounds to linear rows."""
