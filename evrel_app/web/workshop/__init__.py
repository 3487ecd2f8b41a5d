"""The parts of the pages Facilitate and Join."""
