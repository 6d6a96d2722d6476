"""Antenna far fields from near-field scans that have no phase reference.

The names in ``__init__.pyi`` are the public interface, ``nfpr.plots`` among them. Every other
module is private. Each name is imported on first use, so that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
