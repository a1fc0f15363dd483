"""A hook for MkDocs, which lays the site out as the repository is laid out.

MkDocs publishes one folder, but the manual also links to files outside docs/, such as the README and the notes on the
bundled data. Here every file keeps its path from the root of the repository, so that one relative link works both on
the site and in a checkout.
"""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]

PUBLISHED = (
    "README.md",
    "CONTRIBUTING.md",
    "CITATION.cff",
    "LICENSE",
    "docs/**/*.md",
    "docs/*.png",
    "docs/*.ipynb",
    "cases/**/README.md",
    "benchmarks/africa.toml",
    "tests/release/README.md",
)
"""What the site holds. A strict build fails on a link to anything else."""

SEARCH_WEIGHTS = {"docs/glossary.md": 5, "docs/reference/": 0.002}
"""Weights in a search, by the start of a page's path. A word should lead first to its definition. In the reference each
attribute is a heading, which at full weight would come before every page that explains the word."""


@event_priority(100)  # before any plugin looks at the files
def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's own files, and the published ones in place of those that MkDocs found in docs/."""
    theme_files = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(ROOT) for pattern in PUBLISHED for path in ROOT.glob(pattern))
    published = [File(path.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls) for path in paths]
    return Files([*theme_files, *published])


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Set a page's weight in a search here, since front matter would show in the repository."""
    for start, weight in SEARCH_WEIGHTS.items():
        if page.file.src_uri.startswith(start):
            page.meta["search"] = {"boost": weight}
    return markdown
