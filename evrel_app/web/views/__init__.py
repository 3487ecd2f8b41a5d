"""The parts of pages that show what follows from a study."""

__all__ = [
    "adoption_warning",
    "dependence_views",
    "downloads",
    "evidence_views",
    "five_views",
    "lesson_handout",
    "lesson_navigation",
    "lesson_view",
    "life_views",
    "method_views",
    "sheet_view",
    "what_matters",
]
