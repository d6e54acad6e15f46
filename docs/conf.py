"""The manual as a site: `make docs`."""

from mersar import __version__

project, release = "mersar", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
html_theme = "furo"
html_title = f"mersar {release}"
html_show_copyright = False


def setup(app):
    # Users get these objects from functions, so their constructors are left out.
    app.connect("autodoc-process-signature", lambda _, what, *__: ("", None) if what == "class" else None)
