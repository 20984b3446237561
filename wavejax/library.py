"""What the commands use of the library, listed in `library.pyi` and imported on first use.

Nearly every module imports JAX, which takes a second; `--help` and a mistyped option need none of them.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub("wavejax", __file__)
