"""`python -m slp` is the bluesite command."""

from slp.cli import main

if __name__ == "__main__":
    main()
