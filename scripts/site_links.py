"""A hook of MkDocs for links to files outside docs/, which work in the repository but have no target on the site."""

import posixpath
import re

from mkdocs.structure.pages import Page

UPWARD_LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]*)[^)]*\)")


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Replace each such link by its text and the file's path in the repository."""

    def replace(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.file.src_uri), link[2]))
        if path.startswith("docs/"):
            return link[0]
        return link[1] if link[1] == f"`{path}`" else f"{link[1]} (`{path}` in the repository)"

    return UPWARD_LINK.sub(replace, markdown)
