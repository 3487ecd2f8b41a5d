"""The parts of pages that change a study."""
