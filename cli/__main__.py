"""Starts the command line as `python -m soilbook.cli`."""

from soilbook.cli.main import main

if __name__ == "__main__":
    main()
