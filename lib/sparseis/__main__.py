"""`python -m sparseis` is the `sparseis` command."""

from sparseis.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
