"""The one exception that a user's input or machine can cause."""


class IpdecError(Exception):
    """Bad input or a missing tool. The message names the cause and says what to do."""
