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

REFERENCE_WEIGHT = 0.05
"""The weight of the library's reference in a search. Each attribute there is a heading, and at full weight those would
come before the pages that explain the word."""


@event_priority(100)  # before any plugin looks at the files
def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The theme's own files, and the published ones in place of those that MkDocs found in docs/."""
    theme_files = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(ROOT) for pattern in PUBLISHED for path in ROOT.glob(pattern))
    published = [File(path.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls) for path in paths]
    return Files([*theme_files, *published])


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Set the reference's weight here, since front matter in the pages would show in the repository."""
    if page.file.src_uri.startswith("docs/reference/"):
        page.meta["search"] = {"boost": REFERENCE_WEIGHT}
    return markdown
