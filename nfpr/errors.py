"""The error that users can act on."""


class InputError(ValueError):
    """A file, argument or set-up that cannot be used. The message says where and why.

    Example:
        >>> nfpr.Probe(elements=())
        Traceback (most recent call last):
        nfpr.errors.InputError: a probe needs at least one element
    """


class OutOfMemory(InputError):
    """A task that would need more memory than is free."""
