"""Antenna far fields from near-field scans, with or without a phase reference.

There are three ways to measure, and ``transform`` takes any of them:

- a coherent scan, by one probe with a phase reference, or a solver's export;
- a probe array, whose elements are read at once, with no phase reference between the stops;
- magnitudes alone, on two surfaces at different distances.

Begin with ``read_campaign``, ``read_scan`` or ``Scan.from_grid``. ``transform`` gives a ``Result``,
which ``write_result`` saves and ``nfpr.plots`` draws.

The names in ``__init__.pyi`` are the public interface, ``nfpr.plots`` among them. Every other
module is private. Each name is imported on first use, so that the command line starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
