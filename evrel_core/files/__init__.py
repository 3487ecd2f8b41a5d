"""Files and text that people bring or take away."""
