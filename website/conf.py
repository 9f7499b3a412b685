"""Sphinx's settings. `build.py` gathers the pages."""

import inspect

import cgclosure

project = html_title = "cgclosure"
release = cgclosure.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # build.py has run them
nb_merge_streams = True

default_role = "code"
smartquotes_action = "D"  # dashes alone: the quotes in docstrings are Python's
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"

# A public name that the reference lacks is an error. The classes of other libraries have no page to link to.
nitpicky = True
nitpick_ignore_regex = [("py:class", ".*")]

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"


def keep_the_return_type(app, what, name, thing, options, signature, annotation):
    """Parameters are explained in words. The type of the result leads to its own entry."""
    returned = inspect.get_annotations(thing).get("return") if what in ("function", "method") else None
    if returned not in (None, "Any", "None"):
        return signature, returned.removeprefix("verdict.")
    return None


def escape_bars(app, what, name, thing, options, lines):
    """In a docstring |S| is a size, and no substitution."""
    lines[:] = [line if line.startswith((">>>", "...")) else line.replace("|", r"\|") for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", escape_bars)
    app.connect("autodoc-process-signature", keep_the_return_type)
