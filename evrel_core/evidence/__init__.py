"""Bodies of evidence and the ways of combining them."""
