"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """Bad input. The message names the file, key or line, the value and the remedy.

    The command line prints it without a traceback and exits with status 2.
    """
