"""reference.py PROGRAM FOLDER: writes the manual's reference pages.

They come from the tables that `PROGRAM reference` prints, and from the docstrings of the Python
package. Each page's frame is a template in scripts/reference/.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import griffe
import jinja2

ROOT = Path(__file__).parents[1]


def signature(function: griffe.Function) -> str:
    """A function's parameters and their defaults, without their types."""
    words: list[str] = []
    for one in function.parameters:
        if one.kind is griffe.ParameterKind.keyword_only and "*" not in words:
            words.append("*")
        if one.name not in ("self", "cls"):
            words.append(one.name if one.default is None else f"{one.name}={one.default}")
    return ", ".join(words)


def describe(member: Any, name: str) -> dict[str, Any]:
    """A public module, class, function or attribute, with those that it contains."""
    if member.docstring is None:
        raise SystemExit(f"{name} has no docstring")
    sections = {one.kind.value: one.value for one in member.docstring.parse("google")}
    if member.is_module:
        names = [str(one) for one in member.exports if not str(one).startswith("_")]
    else:
        names = [one for one in member.members if member.is_class and not one.startswith("_")]
    called = member.members.get("__init__") if member.is_class else member
    is_written = called is not None and called.is_function and bool(called.lineno)
    parts = [describe(member[one], f"{name}.{one}") for one in names]
    return {
        "name": name,
        "kind": member.kind.value,
        "signature": signature(called) if is_written else None,
        "text": sections["text"],
        "arguments": {one.name: one.description for one in sections.get("parameters", [])},
        "raises": {str(one.annotation): one.description for one in sections.get("raises", [])},
        "attributes": {
            one["name"].split(".")[-1]: one["text"] for one in parts if one["kind"] == "attribute"
        },
        "members": [one for one in parts if one["kind"] != "attribute"],
    }


def cell(text: str) -> str:
    """Text that fits in a cell of a Markdown table."""
    return " ".join(text.split()).replace("|", r"\|")


def value_name(kind: str) -> str:
    """What an option takes. CLI11 writes that as "TEXT:{a,b}" or "INT:INT in [1 - 9]"."""
    choices = re.search("{(.*)}", kind)
    return choices[1].replace(",", "|") if choices else kind.split(":")[0]


def pages(program: str) -> dict[str, str]:
    """The text of each page, by the name of its file."""
    tables = json.loads(subprocess.check_output([program, "reference"]))
    package = griffe.load("drmpc", search_paths=[ROOT / "host/python"], allow_inspection=False)
    tables["python"] = describe(package, "drmpc")
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "scripts/reference"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"cell": cell, "value_name": value_name}
    notice = "<!-- `make docs` writes this page from the source. Do not edit it. -->"
    return {
        name.removesuffix(
            ".jinja"
        ): f"{notice}\n{templates.get_template(name).render(tables).strip()}\n"
        for name in templates.list_templates()
    }


if __name__ == "__main__":
    for name, text in pages(sys.argv[1]).items():
        Path(sys.argv[2], name).write_text(text)
