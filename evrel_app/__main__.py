"""``python -m evrel_app`` is the ``evrel`` command."""

from evrel_app.cli import main

if __name__ == "__main__":
    main()
