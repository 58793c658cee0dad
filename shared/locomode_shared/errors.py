"""The one error that a user can act on."""

import errno
import os


class LocomodeError(Exception):
    """Bad input or set-up. The message names the cause and the remedy."""


class ArgumentTypeError(LocomodeError, TypeError):
    """A Python caller gave the wrong type of value. It is caught as either kind of error."""

    @classmethod
    def of(cls, name: str, expected: str, value: object) -> "ArgumentTypeError":
        return cls(f"{name} must be {expected}, and not a value of type {type(value).__name__}")


def describe(error: BaseException) -> str:
    """An error's cause in a few words, without errno or traceback."""
    if isinstance(error, OSError) and error.strerror:
        if error.errno and "[Errno" in error.strerror:  # pyserial quotes the whole of the first error
            return "another program is using it" if error.errno == errno.EAGAIN else os.strerror(error.errno)
        return error.strerror
    return str(error) or type(error).__name__
