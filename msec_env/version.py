"""The release, stated once. The package's metadata and every result take it from here."""

__version__ = "0.3.0"

VERSION_STAMP = {"msec_version": __version__}
"""What every JSON result of ours includes."""
