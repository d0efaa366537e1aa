"""The package's one error class."""


class InputError(ValueError):
    """A file, parameter or argument that can't be used. The text names the cause."""
