"""The pages' templates. They escape all text."""

from functools import cache

import jinja2

from changeover.report import columns


@cache
def templates() -> jinja2.Environment:
    """The Jinja environment for the files in `templates`."""
    loader = jinja2.PackageLoader("changeover.report")
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    pages.filters["cell"] = columns.cell
    pages.tests["figure"] = columns.is_figure
    pages.tests["best"] = lambda value: isinstance(value, columns.Best)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages
