"""Describe a repairable system once; solve it exactly, by system dynamics and by simulation.

The public names are those of `__init__.pyi`. Each is imported on first use, so that a notebook pays only for the
libraries it needs. Whatever is reached through a longer path is internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
