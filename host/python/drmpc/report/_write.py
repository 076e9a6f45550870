"""Drawing the figures and writing the files."""

import io
import os
import re
import secrets
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from .._engine import InputError, RunError
from .._study import Study
from .._view import View
from ._figures import sections
from ._page import page

# A report looks the same whatever the user's own settings. Publishers ask for TrueType fonts.
_STYLE: Any = ["default", {"font.size": 9, "pdf.fonttype": 42, "svg.hashsalt": "drmpc"}]
_MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"
# Without a date, the same study gives the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"dpi": 200},
}


def write(
    study: Study,
    output: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
    force: bool = False,
) -> None:
    """Writes a study's report as one HTML page that works offline, as `drmpc report` does.

    The page has the findings in words and as a table, a playback, the figures that suit the study,
    and the scenario of each case.

    Args:
        study: The study, as a Dataset, a selection from one, or the path of a study file.
        output: The HTML file to write.
        figures: A folder in which to save each figure too, as PDF and PNG.
        force: Whether to replace a page or figures that already exist.
    """
    view = View(study)
    if view.cases.empty:
        raise InputError("the study has no finished sequence to report on")
    parts = list(sections(view))
    drawn = {part.name: part.draw for part in parts if part.draw}
    saved = {
        (name, kind): Path(figures, f"{name}.{kind}")
        for name in drawn
        for kind in ("pdf", "png")
        if figures is not None
    }
    if figures is not None:
        _make_folder(Path(figures))
    for path in (Path(output), *saved.values()):
        _check_output(path, view, force)

    drawings = {}
    with mpl.style.context(_STYLE), plt.ioff(), _one_warning_of_missing_glyphs():
        for name, draw in drawn.items():
            figure = np.ravel(np.array(draw(view)))[0].figure
            try:
                drawings[name] = _encoded(figure, "svg")
                for kind in ("pdf", "png") if saved else ():
                    _replace(saved[name, kind], _encoded(figure, kind))
            finally:
                plt.close(figure)
    _replace(Path(output), page(view, parts, drawings).encode(errors="replace"))


@contextmanager
def _one_warning_of_missing_glyphs() -> Iterator[None]:
    """Matplotlib warns of each character that its font lacks, every time that it is drawn."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        yield
    others = [one for one in caught if not re.match(_MISSING_GLYPH, str(one.message))]
    for one in others:
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    if len(others) < len(caught):
        text = "The figures' font lacks some characters of your names, which show there as boxes."
        warnings.warn(text, RuntimeWarning, stacklevel=4)


def _encoded(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, **_FORMATS[kind])
    return buffer.getvalue()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make a folder there: {error.strerror}") from None


def _check_output(path: Path, view: View, force: bool) -> None:
    source = Path(view.data.encoding.get("source", ""))
    if path.exists() and not path.is_file():
        raise InputError(f'"{path}" is not a regular file; name one, such as report.html')
    if path.exists() and source.is_file() and path.samefile(source):
        raise InputError(f"{path} is the study; name another file for the report")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another name, or replace it with --force")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot write there; choose a folder that exists and is writable")


def _replace(path: Path, contents: bytes) -> None:
    """A failure leaves the old file as it was."""
    target = path.resolve()
    pending = target.with_name(f".{secrets.token_hex(4)}.partial")
    try:
        pending.write_bytes(contents)
        pending.replace(target)
    except OSError as error:
        raise RunError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        pending.unlink(missing_ok=True)
