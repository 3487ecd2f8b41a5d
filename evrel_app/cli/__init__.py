"""The ``evrel`` command, one file a subcommand. Only ``evrel app`` imports Streamlit."""

from evrel_app.cli.entry import main

__all__ = ["main"]
