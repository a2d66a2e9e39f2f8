"""Figures in the house style. The public names are those of `__init__.pyi`; matplotlib loads on first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
