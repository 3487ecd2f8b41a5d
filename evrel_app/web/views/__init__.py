"""The parts of pages that show what follows from a study."""
