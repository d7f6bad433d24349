"""Sphinx's settings. From the top folder: sphinx-build -W -c docs . site

The pages are plain Markdown. The hooks below add what only the site needs.
"""

import inspect
import re
import shutil
from operator import attrgetter

import symline

project = "symline"
release = symline.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "derivations/*.md"]
exclude_patterns = [".*"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # Dashes only, so that quoted text can be copied.

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "symline"
html_show_copyright = False
html_copy_source = False

# Methods that the package calls on its own classes, and users do not need.
INTERNAL = (
    "blocks, tables, cell, formula, json_field, is_long, named, remarks, grid_columns, ends, "
    "exact, certified, approximate, settled, of, fresh_symbol, after_moving, start_phases, "
    "phase_counts, holding, own_links, sizes"
)
LIST_OF_NAMES = re.compile(r"^`[\w.]+`(?:,\s`[\w.]+`)*$", re.MULTILINE)


def navigation(text):
    """A table of pages becomes the sidebar. A row in bold begins a group."""
    trees = ""
    for group in re.split(r"^\| \*\*", text, flags=re.MULTILINE):
        if pages := re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", group, re.MULTILINE):
            caption = re.match(r"([\w -]+)\*\*", group)
            options = ":hidden:\n" + (f":caption: {caption[1]}\n" if caption else "")
            entries = "".join(f"{title} <{page}>\n" for title, page in pages)
            trees += f"\n```{{toctree}}\n{options}\n{entries}```\n"
    return trees


def api_entry(name):
    item = attrgetter(name)(symline)
    if not inspect.isclass(item):
        return f".. autofunction:: symline.{name}\n"
    # Users construct only lines and links.
    signature = "" if item in (symline.Line, symline.Link) else "()"
    listed = re.findall(r"^(\w[\w, ]*?)(?: :.*)?\n    \S", inspect.getdoc(item), re.MULTILINE)
    hidden = [INTERNAL, *listed] if signature else [INTERNAL]
    hidden += [] if item is symline.Result else ["to_json", "render"]
    options = ["members:", "special-members: __call__", f"exclude-members: {', '.join(hidden)}"]
    options += ["inherited-members: Result"] if item in (symline.Line, symline.Value) else []
    return f".. autoclass:: symline.{name}{signature}\n" + "".join(f"   :{x}\n" for x in options)


def api_entries(names):
    entries = "\n".join(map(api_entry, re.findall(r"[\w.]+", names[0])))
    return f"```{{eval-rst}}\n.. currentmodule:: symline\n\n{entries}```"


def extend_page(app, name, source):
    if name.endswith("README"):
        source[0] += navigation(source[0])
    elif name == "docs/api":
        source[0] = LIST_OF_NAMES.sub(api_entries, source[0])


def add_front_page(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", extend_page)
    app.connect("build-finished", add_front_page)
