"""The parts of the pages Facilitate and Join."""

__all__ = ["expert_screen", "following", "people", "room_control", "room_opening", "round_results"]
