"""`python -m fijisoma`, which is how Fiji starts the command."""

from fijisoma._cli import main

if __name__ == "__main__":
    main(prog_name="fijisoma")
