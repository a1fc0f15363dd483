"""A page as a folder of files, or as a notebook's cell."""

import base64
import hashlib
import io
import json
import warnings
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from netplan.inputs.formats.delimited import write_csv
from netplan.inputs.log import WARNING
from netplan.reports.drawing import Map
from netplan.reports.figures import draw
from netplan.reports.layers import write_geopackage
from netplan.reports.page import Page, Picture
from netplan.reports.svg import Svg
from netplan.reports.workbook import write_workbook
from netplan.runtime.folders import replacing

_DOTS_PER_INCH = 160
# A table in a report is cut to so many rows, so that a browser can still open it.
_MOST_ROWS = 25_000
_WEB = Path(__file__).with_name("web")


def save(page: Page, folder: Path) -> Path:
    """Write all of the page's files, or on a failure leave the folder as it was."""
    with replacing(folder) as staging:
        _write(page, staging)
    return folder


def render_png(picture: Picture) -> bytes:
    from matplotlib import style
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure()
        draw(picture.subject, figure)
        figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return image.getvalue()


def _write(page: Page, folder: Path, is_inner: bool = False) -> None:
    """Write the files of one page. An inner one lies in a folder of another's."""
    for name, table in page.tables.items():
        write_csv(table, folder / name)
    for name, sheets in page.workbooks.items():
        write_workbook(sheets, folder / name)
    if page.layers is not None:
        write_geopackage(page.layers, folder / "results.gpkg")
    _write_report(page, folder, is_inner)
    for name, child in page.folders.items():
        (folder / name).mkdir()
        _write(child, folder / name, is_inner=True)
    (folder / "summary.json").write_text(summary_json(page.summary), encoding="utf-8")


def _write_report(page: Page, folder: Path, is_inner: bool) -> None:
    """Write report.html, which holds maps as SVG and charts as images, and the pictures that have a file name."""
    maps = {picture: Svg(picture.subject) for picture in page.pictures if isinstance(picture.subject, Map)}
    images = {picture: render_png(picture) for picture in page.pictures if picture.file or picture not in maps}
    for picture, image in images.items():
        if picture.file:
            (folder / picture.file).write_bytes(image)
    script = (_WEB / "report.js").read_text(encoding="utf-8")
    # The page's security policy lets only the script with this hash run.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    files = ["summary.json", *sorted(path.name for path in folder.iterdir())]
    parts = {"maps": maps, "script": script, "script_hash": digest, "files": files, "is_inner": is_inner}
    html = _html("report.html", page, images, **parts, most_rows=_MOST_ROWS, today=date.today())
    (folder / "report.html").write_text(html, encoding="utf-8")


def summary_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def notebook_html(page: Page) -> str:
    images = {page.main_picture: render_png(page.main_picture)} if page.pictures else {}
    return _html("notebook.html", page, images)


@cache
def templates(*folders: Path) -> Any:
    """A jinja environment with the templates in `folders` and those of the reports."""
    import jinja2

    loader = jinja2.FileSystemLoader([*folders, _WEB])
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)


def _html(template: str, page: Page, images: dict[Picture, bytes], **more: Any) -> str:
    warned = [note.removeprefix(WARNING) for note in page.notes if note.startswith(WARNING)]
    encoded = {picture: base64.b64encode(image).decode() for picture, image in images.items()}
    return templates().get_template(template).render(page=page, warnings=warned, images=encoded, **more).lstrip()
