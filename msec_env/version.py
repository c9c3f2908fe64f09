"""The release, stated once. The package's metadata and every result take it from here."""

import time

__version__ = "0.3.0"

LOADED_AT = time.time() - 0.02
"""When this process read our code, less the tick by which a file's stamp can lag."""

VERSION_STAMP = {"msec_version": __version__}
"""What every JSON result of ours includes."""
