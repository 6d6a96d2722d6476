"""Sphinx's settings. The reference of the API and of the commands is written from the code."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import typer.main

import nfpr
from nfpr.cli import app

project, release, html_title = "nfpr", nfpr.__version__, f"nfpr {nfpr.__version__}"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 4
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_ivar = True


def entry(module, name):
    item = getattr(module, name)
    kind = "autoclass" if inspect.isclass(item) else "autofunction"
    options = ["   :members:", "   :inherited-members: str, tuple, BaseException"] * (
        kind == "autoclass"
    )
    return [name, "-" * len(name), "", f".. {kind}:: {module.__name__}.{name}", *options, ""]


def write_reference(_):
    folder = Path(__file__).with_name("reference")
    folder.mkdir(exist_ok=True)
    for module, title in ((nfpr, "Python reference"), (nfpr.plots, "Plot reference")):
        names = sorted(set(module.__all__) - {"plots", "__version__"}, key=str.lower)
        lines = [title, "=" * len(title), "", *(x for name in names for x in entry(module, name))]
        (folder / f"{module.__name__}.rst").write_text("\n".join(lines), "utf-8")
    lines = ["# Command reference"]
    for name in ("", *typer.main.get_command(app).commands):
        command = [sys.executable, "-m", "nfpr", *name.split(), "--help"]
        environment = os.environ | {"COLUMNS": "100", "PYTHONIOENCODING": "utf-8"}
        text = subprocess.check_output(command, env=environment, encoding="utf-8")
        lines += [f"## nfpr {name}", f"```text\n{text}```"]
    (folder / "commands.md").write_text("\n\n".join(lines), "utf-8")


def read_the_readme(_, page, source):
    """The README is the first page. Its tables of the manual's pages give the site's contents."""
    source[0] = source[0].replace("](../README.md", "](index.md")
    # A site cannot show a folder of the checkout.
    source[0] = re.sub(r"\[([^]]+)\]\(\.\./[\w/-]+\)", r"\1", source[0])
    if page == "index":
        readme = Path(__file__).parents[1].joinpath("README.md").read_text("utf-8")
        pages = re.findall(
            r"^\| \[[^]]+\]\(docs/([\w-]+)\.md\)", readme.partition("## Manual")[2], re.M
        )
        linked = re.sub(r"\]\((?!http|#)", "](../", readme).replace("](../docs/", "](")
        source[0] = "\n".join(
            [linked, "```{toctree}", ":hidden:", ":glob:", *pages, "reference/*", "```"]
        )


def setup(sphinx):
    sphinx.connect("builder-inited", write_reference)
    sphinx.connect("source-read", read_the_readme)
