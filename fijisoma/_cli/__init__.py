"""The `fijisoma` command. Nothing heavy is imported until a command runs, so that --help is quick."""

from fijisoma._cli._main import main

__all__ = ["main"]
