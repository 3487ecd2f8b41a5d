"""The parts of pages that change a study."""

__all__ = [
    "dependence_editor",
    "expert_editor",
    "library",
    "life_editor",
    "model_editor",
    "scenario_editor",
    "table_import",
    "variable_editor",
]
