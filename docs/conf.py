"""Sphinx's settings. `make docs` builds the site, and needs no network."""

import sys
from pathlib import Path

from msec_env import __version__

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "msec-env"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated_reference"]

smartquotes_action = "D"  # dashes alone: quoted words are mostly Python strings
myst_enable_extensions = ["deflist"]
myst_heading_anchors = 3

# In docstrings, `name` is code, and a link if the name is documented.
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
maximum_signature_line_length = 80
autodoc_preserve_defaults = True
autodoc_mock_imports = ["sb3_contrib", "stable_baselines3", "torch"]  # so no torch is needed
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
add_module_names = False

html_theme = "furo"
html_title = f"msec-env {release}"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = False
