"""The error that users can act on."""


class InputError(ValueError):
    """A file, argument or set-up that cannot be used. The message says where and why."""


class OutOfMemory(InputError):
    """A task that would need more memory than is free."""
