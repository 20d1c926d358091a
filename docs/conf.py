"""Sphinx's settings for `make site`. The pages are plain Markdown, with nothing of Sphinx's."""

import re
from typing import Any

from greensim.version import __version__

project = "greensim"
release = __version__
extensions = ["myst_parser"]
source_suffix = {".md": "markdown"}
myst_heading_anchors = 6
smartquotes = False  # They would turn the two hyphens of an option into a dash.
html_theme = "furo"
html_title = f"greensim {release}"
html_show_copyright = False


def _add_navigation(_app: Any, page: str, source: list[str]) -> None:
    """Make the side bar from the lists in index.md. A page that they leave out fails the build."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"(?m)^- \[.+?\]\((.+?)\.md\)", section))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", _add_navigation)
