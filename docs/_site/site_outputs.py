"""Leave out of the examples' outputs what means nothing on a finished page."""

import re

from docutils import nodes
from site_pages import SHELL

PLOT_HANDLE = re.compile(r"(array\()?[\[(]*(<Axes|<matplotlib\.|Text\()")
PROGRESS_BAR = re.compile(r"\r[^\r\n|]*\d%\|[^|]*\| \d+/\d+ \[[^\]]*\]")
PLACE_OF_WARNING = re.compile(r"^\S+:\d+: (\w*Warning: .*)(\n  .*)?", re.MULTILINE)


def parts(tree, kind):
    return [
        node for node in tree.findall(nodes.container) if node.get("nb_element") == kind
    ]


def set_text(block, text):
    block.rawsource = text
    block[:] = [nodes.Text(text)]


def tidy_streams(output):
    """Join the pieces in which printed text arrives, and put it first."""
    for stream in ("stream", "stderr"):
        pieces = [block for block in output.children if stream in block["classes"]]
        text = "".join(piece.astext() for piece in pieces)
        text = PLACE_OF_WARNING.sub(r"\1", PROGRESS_BAR.sub("", text).replace("\r", "\n"))
        for piece in pieces:
            output.remove(piece)
        if text.strip():
            set_text(pieces[0], re.sub(r"\A\s*\n", "", text).rstrip())
            output.insert(0, pieces[0])


def tidy(app, tree):
    is_home = app.env.docname == app.config.root_doc  # which holds its own picture
    for block in tree.findall(nodes.literal_block):
        if block.astext().startswith(SHELL):
            set_text(block, block.astext().removeprefix(SHELL))
            block["language"] = "sh"
    for value in parts(tree, "mime_bundle"):
        if PLOT_HANDLE.match(value.astext()):
            value.parent.remove(value)
    for output in parts(tree, "cell_code_output"):
        tidy_streams(output)
        for image in output.findall(nodes.image):
            image["alt"] = "The figure that the code above draws"
        if is_home or not output.children:
            output.parent.remove(output)


def setup(app):
    app.connect("doctree-read", tidy)
    return {"parallel_read_safe": True}
