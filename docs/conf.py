"""Sphinx's settings for the manual, which `make docs` builds.

The pages are plain Markdown, and the repository is the source folder, so that their links work both
there and on the site. The site loads nothing from the network.
"""

import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = html_title = "drmpc"
root_doc = "README"
include_patterns = ["*.md", "docs/**.md"]
exclude_patterns = ["build", ".*"]
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = html_use_index = smartquotes = False


def add_navigation(_app: Sphinx, page: str, source: list[str]) -> None:
    """Makes a section of the navigation out of each part that the README's manual lists."""
    if page != root_doc:
        return
    for part, links in re.findall(r"^\| \*\*(.*?)\*\* \|(.*)", source[0], re.M):
        pages = "\n".join(re.findall(r"\]\((.*?)\.md\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}\n```\n"


def write_equation(writer: HTML5Translator, equation: nodes.math | nodes.math_block) -> None:
    """Writes MathML, which browsers render with no script."""
    display = "block" if isinstance(equation, nodes.math_block) else "inline"
    mathml = convert(equation.astext(), display=display)
    writer.body.append(f"<p>{mathml}</p>" if display == "block" else mathml)
    raise nodes.SkipNode


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
