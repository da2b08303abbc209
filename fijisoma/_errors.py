"""The error that users are meant to read."""


class FijisomaError(Exception):
    """Bad input or settings. The message names the cause and the remedy, and the file if there is one."""
