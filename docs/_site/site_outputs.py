"""Leave out of the examples' outputs what means nothing on a finished page."""

import re

from docutils import nodes
from site_pages import SHELL

PLOT_HANDLE = re.compile(r"(array\()?[\[(]*(<Axes|<matplotlib\.|Text\()")
PLACE_OF_WARNING = re.compile(r"^\S+:\d+: (\w*Warning: .*)(\n  .*)?", re.MULTILINE)


def parts(tree, kind):
    return list(
        tree.findall(lambda node: getattr(node, "attributes", {}).get("nb_element") == kind)
    )


def set_text(block, text):
    block.rawsource = text
    block[:] = [nodes.Text(text)]


def tidy(app, tree):
    for block in list(tree.findall(nodes.literal_block)):
        text = block.astext()
        if text.startswith(SHELL):
            set_text(block, text.removeprefix(SHELL))
            block["language"] = "sh"
        elif "stderr" in block["classes"]:
            # Of a progress bar, only blanks are left.
            set_text(block, PLACE_OF_WARNING.sub(r"\1", text).strip())
            if not block.astext():
                block.parent.remove(block)
    for value in parts(tree, "mime_bundle"):
        if PLOT_HANDLE.match(value.astext()):
            value.parent.remove(value)
    for output in parts(tree, "cell_code_output"):
        for image in output.findall(nodes.image):
            image["alt"] = "The figure that the code above draws"
        if not output.children or app.env.docname == app.config.root_doc:  # it has its own picture
            output.parent.remove(output)


def setup(app):
    app.connect("doctree-read", tidy)
    return {"parallel_read_safe": True}
