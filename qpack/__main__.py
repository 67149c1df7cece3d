"""``python -m qpack`` is the ``qpack`` command."""

from qpack.cli import main

if __name__ == "__main__":
    main()
