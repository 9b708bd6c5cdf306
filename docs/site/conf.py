"""Sphinx's settings for `make docs`.

The source folder is the repository itself, so the pages and their links are those that GitHub
shows. The site loads nothing from the internet, and works when it is opened as a file.
"""

import sys
import tomllib
from pathlib import Path

_ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(_ROOT))

project = "shiftbid"
release = tomllib.loads((_ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
html_title = f"shiftbid {release}"
copyright = "2026 shiftbid contributors"

extensions = ["myst_nb", "docs.site.equations", "docs.site.linked_files", "docs.site.navigation"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.ipynb"]
include_patterns += ["results/findings/README.md"]
exclude_patterns = [".*", "build", "results/*/*/*", "tests"]  # These are not even searched.

myst_heading_anchors = 6
smartquotes = False  # It would turn the two hyphens of an option into a dash.
highlight_language = "text"

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True
nb_output_stderr = "remove"  # Warnings name the paths of the machine that builds the site.

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["shiftbid.css"]
html_copy_source = html_use_index = False
