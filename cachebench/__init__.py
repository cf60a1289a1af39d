"""How far is a caching algorithm from the best possible, when prices change over time?

__init__.pyi lists the public API. Each name is imported at first use, to keep start-up quick.
"""

import lazy_loader

from .version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
