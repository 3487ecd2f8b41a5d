"""What the methods evaluate: a formula, or a black box that only whoever starts the process can name."""
