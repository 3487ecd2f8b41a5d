"""``python -m evrel_app`` is the ``evrel`` command."""

from evrel_app.cli import main

main()
