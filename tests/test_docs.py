"""The manual's code runs, and its links and keys are real."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import netplan
from netplan.case.settings import MODELS
from netplan.inputs.options.settings import Section
from tests.support.gis import write_downloads
from tests.support.samples import ROOT, run, run_json

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("cases/**/README.md")]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_gis_tutorial():
    write_downloads()
    shutil.copytree(ROOT / "cases/germany/sources", "cases/germany/sources")
    for block in blocks("tutorial-gis.md", "sh"):
        result = run(*shlex.split(block.replace("\\\n", ""))[1:])
        assert result.exit_code == 0, result.stderr
    report = Path("results/rwanda/optimize/report.html").read_text(encoding="utf-8")
    assert "USD 500 million" in report and "OpenStreetMap contributors" in report
    assert netplan.load_case("rwanda").regions["name"].tolist() == list("WXYZ")
    assert len(netplan.load_case("germany").regions) == 400


def test_the_projects_tutorial():
    Path("schemes.csv").write_text(blocks("tutorial-projects.md", "csv")[0], encoding="utf-8")
    chosen, valued, funded = (
        run_json(*shlex.split(block.replace("\\\n", ""))[1:]) for block in blocks("tutorial-projects.md", "sh")
    )
    assert chosen["proven"] and "Rhine bridge" in chosen["chosen"] and 450e6 < chosen["spent"] <= 550e6
    assert valued["chosen"] == chosen["chosen"] and valued["bcr"] > 1
    assert (
        funded["proven"] and list(funded["schedule"]) == ["2027", "2030", "2033"] and 0 < funded["npv"] < valued["npv"]
    )
    assert {"schedule.csv", "appraisal.xlsx"} <= {path.name for path in Path("results/rhine-ruhr/select").iterdir()}


def test_the_library_tutorial():
    names = {"__name__": "__main__"}
    exec("\n".join(blocks("tutorial-library.md", "python")), names)
    assert Path("results/clinics/map.png").exists()
    case = names["case"]
    assert netplan.optimize(case, search=2, workers=2).quality.equals(
        netplan.optimize(case, search=2, workers=1).quality
    )
    for result in (
        netplan.compare(case, search=0),
        netplan.rank(case),
        netplan.calibrate(case),
        netplan.sweep(case, {"budget": [2, 4]}, search=0, workers=1),
    ):
        assert (result.save("out") / "map.png").exists()


def test_the_library_page():
    exec(blocks("library.md", "python")[0], names := {})
    assert names["gradient"].shape == (324,) and Path("results/first/report.html").exists()


def test_the_page_on_arrays():
    exec(blocks("arrays.md", "python")[0], names := {})
    assert names["before"].table()["population"] == pytest.approx(names["population"])
    assert names["predicted"] == pytest.approx(names["gain"], rel=0.01) and names["gain"] > 0


def test_every_key_of_a_case_file_is_described():
    manual = "".join(
        (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("case-files.md", "input.md", "appraisal.md")
    )
    sections = [Section]
    for section in sections:
        sections += section.__subclasses__()
    keys = {field.alias or name for section in sections for name, field in section.model_fields.items()}
    keys |= set(MODELS)
    assert [key for key in keys if not re.search(rf"[`\[{{ \n]{key}[`\]. ]", manual)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
