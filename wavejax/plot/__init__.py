"""The commands' pictures, as functions that draw on an `ax` and return it. See `__init__.pyi`."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
