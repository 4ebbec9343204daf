"""The exceptions that rbfcore raises."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the remedy."""
