"""The one error that a user can act on."""


class LocomodeError(Exception):
    """Bad input or set-up. The message names the cause and the remedy."""


def describe(error: BaseException) -> str:
    """An error's cause in a few words, without errno or traceback."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error) or type(error).__name__
