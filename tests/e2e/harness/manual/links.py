"""The links from one page to another."""

import re

from .page import prose


def links(page):
    """Yields the file and the heading of each link within the project."""
    for target in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them."""
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"(?m)^#+ (.*)", prose(page))}


def broken_links(page):
    return [f"{page.name}: {path.name}#{anchor}" for path, anchor in links(page)
            if not path.exists() or anchor and anchor not in anchors(path)]
