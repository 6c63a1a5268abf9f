"""The README of a section lists its pages. That list gives the site's navigation and galleries."""

import posixpath
import re
import shutil

from docutils import nodes
from sphinx import addnodes

GALLERIES = ("docs/guide/README", "vignettes/README")
HEADING_OR_PAGE = re.compile(r"^## (.*)|^- \[(.*?)\]\((\S+)\.(?:md|py|rst)\)", re.MULTILINE)


def add_contents(app, docname, source):
    """A hidden table of contents for each heading, from the list items that begin with a link."""
    if posixpath.basename(docname) != "README":
        return
    groups, caption = {}, ""
    for heading, title, page in HEADING_OR_PAGE.findall(source[0]):
        if heading:
            caption = heading
        else:
            groups.setdefault(caption, []).append(f"{title} <{page}>")
    contents = ""
    for caption, pages in groups.items():
        options = [":hidden:", *([f":caption: {caption}"] if len(groups) > 1 else [])]
        contents += "\n".join(["```{toctree}", *options, "", *pages, "```", "", ""])
    title, _, rest = source[0].partition("\n")
    source[0] = f"{title}\n\n{contents}{rest}"


def picture_of(app, docname):
    """The page's first figure, or that of the cell which has the tag ``thumbnail``."""
    tree = app.env.get_doctree(docname)
    tagged = [
        cell for cell in tree.findall(nodes.container) if "tag_thumbnail" in cell["classes"]
    ]
    image = (tagged[0] if tagged else tree).next_node(nodes.image)
    return image and nodes.image(
        uri=image["uri"], candidates=dict(image["candidates"]), alt=""
    )


def add_pictures(app, tree, docname):
    if docname not in GALLERIES:
        return
    for gallery in tree.findall(nodes.bullet_list):
        gallery["classes"].append("gallery")
        for item in gallery.children:
            if picture := picture_of(app, item["page"]):
                item.insert(0, picture)


def note_pages(app, tree):
    """Which page each item of a gallery stands for, while its link still says so."""
    if app.env.docname in GALLERIES:
        for item in tree.findall(nodes.list_item):
            item["page"] = item.next_node(addnodes.pending_xref)["reftarget"]


def add_home_page(app, error):
    if error is None:
        shutil.copyfile(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("doctree-read", note_pages)
    app.connect("doctree-resolved", add_pictures)
    app.connect("build-finished", add_home_page)
    return {"parallel_read_safe": True}
