"""A study as it is being typed, and the ways of changing and mending it."""
