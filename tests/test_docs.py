"""The manual's code runs, and its links and keys are real."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import netplan
from netplan.case.settings import MODELS, CongestionSettings
from netplan.inputs.options.settings import Section
from tests.support.gis import write_downloads
from tests.support.samples import ROOT, run, run_json

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("cases/**/README.md")]

KEY_TABLES = {
    "CaseSettings": ("case-files.md", "The top level"),
    "RegionSettings": ("case-files.md", "`[regions]`"),
    "NetworkSettings": ("case-files.md", "`[network]`"),
    "EconomySettings": ("case-files.md", "`[economy]`"),
    "InvestmentSettings": ("case-files.md", "`[investment]`"),
    "NamedNetworkSettings": ("case-files.md", "`[networks.NAME]`"),
    "CongestionSettings": ("case-files.md", "`[congestion]`"),
    "ScenariosSettings": ("case-files.md", "`[scenarios]`"),
    "ScenarioSettings": ("case-files.md", "`[scenarios.NAME]`"),
    "DataSettings": ("case-files.md", "`[data]`"),
    "TableSettings": ("case-files.md", "`[tables]`"),
    "AppraisalSettings": ("appraisal.md", "Keys"),
    "FileSettings": ("input.md", "Options for a file"),
    "JoinSettings": ("input.md", "Joining a second table"),
    "MatrixFile": ("matrices.md", "Options"),
    "ZoneSettings": ("matrices.md", "Zones smaller than the regions"),
    "MatrixSettings": ("matrices.md", "Layout"),
    **{economy.__name__: ("case-files.md", f"`{model}`") for model, economy in MODELS.items()},
}
"""For each class of settings, the page and the heading under which a table lists its keys."""


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", read(page), re.DOTALL)


def arguments_of(command):
    """What follows `netplan` in a shell command, which may run over several lines."""
    return shlex.split(command.replace("\\\n", ""))[1:]


def assert_shown_as_printed(shown, printed):
    """Each line that the manual shows is in the real output, however that is wrapped and padded."""
    printed = " ".join(printed.split())
    for line in shown.splitlines():
        assert " ".join(line.split()) in printed


def test_the_first_plan(monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    commands = [*blocks("first-plan.md", "sh"), "netplan rank mycountry"]
    results = [run(*arguments_of(command)) for command in commands]
    assert [result.exit_code for result in results] == [0, 0, 0, 0]

    shown = [*blocks("first-plan.md", "text"), *blocks("commands.md", "text")]
    for text, result in zip(shown, results[1:], strict=True):
        assert_shown_as_printed(text, result.stdout)


def test_the_example_of_a_case_file():
    run("init", "mycountry")
    Path("mycountry/case.toml").write_text(blocks("case-files.md", "toml")[0], encoding="utf-8")
    assert len(netplan.load_case("mycountry").regions) == 7


def test_the_example_of_a_matrix():
    Path("demand.csv").write_text(blocks("matrices.md", "csv")[0], encoding="utf-8")
    Path("links.csv").write_text("from,to,cost\n1,2,10\n", encoding="utf-8")
    network = 'format = 1\n[network]\nlinks = "links.csv"\n'
    Path("case.toml").write_text(network + blocks("matrices.md", "toml")[0], encoding="utf-8")
    cars, trucks = 350 + 280, 40 + 35
    assert netplan.evaluate(netplan.load_case("case.toml")).total_cost == pytest.approx(10 * (cars + 2 * trucks))


def test_the_notebook():
    cells = json.loads(read("path-dependence.ipynb"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)

    assert names["comparison"].path_dependence_pp > 0
    assert set(names["comparison"].stranded.index) == {"Northport-Cliffs", "Cliffs-Southport"}
    assert names["left"].has_data()
    assert names["right"].has_data()
    assert Path("path-dependence.pdf").read_bytes().startswith(b"%PDF")


def test_the_gis_tutorial():
    write_downloads()
    shutil.copytree(ROOT / "cases/germany/sources", "cases/germany/sources")
    for block in blocks("tutorial-gis.md", "sh"):
        result = run(*arguments_of(block))
        assert result.exit_code == 0, result.stderr
    report = Path("results/rwanda/optimize/report.html").read_text(encoding="utf-8")
    assert "USD 500 million" in report
    assert "OpenStreetMap contributors" in report
    assert netplan.load_case("rwanda").regions["name"].tolist() == list("WXYZ")
    assert len(netplan.load_case("germany").regions) == 400


def test_the_projects_tutorial(monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    Path("schemes.csv").write_text(blocks("tutorial-projects.md", "csv")[0], encoding="utf-8")
    first, *later = map(arguments_of, blocks("tutorial-projects.md", "sh"))
    assert_shown_as_printed(blocks("tutorial-projects.md", "text")[0], run(*first).stdout)
    chosen = json.loads(Path("results/rhine-ruhr/select/summary.json").read_text(encoding="utf-8"))
    valued, funded = (run_json(*arguments) for arguments in later)

    assert chosen["proven"]
    assert "Rhine bridge" in chosen["chosen"]
    assert 450e6 < chosen["spent"] <= 550e6

    assert valued["chosen"] == chosen["chosen"]
    assert valued["bcr"] == pytest.approx(3.24, abs=0.005)

    assert funded["proven"]
    assert list(funded["schedule"]) == ["2027", "2030", "2033"]
    assert 0 < funded["npv"] < valued["npv"]
    assert {"schedule.csv", "appraisal.xlsx"} <= {path.name for path in Path("results/rhine-ruhr/select").iterdir()}


def test_the_library_tutorial(capsys):
    names = {"__name__": "__main__"}
    exec("\n".join(blocks("tutorial-library.md", "python")), names)
    assert_shown_as_printed(blocks("tutorial-library.md", "text")[0], capsys.readouterr().out)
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
    names = {}
    exec("\n".join(blocks("library.md", "python")), names)
    assert names["gradient"].shape == (324,)
    assert Path("results/first/report.html").exists()
    assert Path("built-and-planned.pdf").exists()


def test_the_page_on_arrays():
    names = {}
    exec(blocks("arrays.md", "python")[0], names)
    assert names["before"].table()["population"] == pytest.approx(names["population"])
    assert names["predicted"] == pytest.approx(names["gain"], rel=0.01)
    assert names["gain"] > 0


def descendants(section):
    for child in section.__subclasses__():
        yield child
        yield from descendants(child)


def keys_of(section):
    return {field.alias or name for name, field in section.model_fields.items()}


def listed_keys(text, heading):
    """The names in the first column of the tables of keys, between this heading and the next of any level."""
    parts = re.split(r"^#+ (.*)\n", text, flags=re.MULTILINE)
    body = dict(zip(parts[1::2], parts[2::2], strict=True))[heading]
    tables = re.findall(r"^\| (?:Key|Option) \|.*\n((?:\|.*\n)+)", body, re.MULTILINE)
    first_cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    # What follows a key in round brackets is its default, as in: `carry_over` (`false`).
    without_defaults = re.sub(r"\(.*?\)", "", " ".join(first_cells))
    return set(re.findall(r"`\[?(\w+)\]?`", without_defaults))


def undocumented_keys(section, text, heading):
    """The keys that a section's table lacks. Those that it inherits belong in the table of its base class."""
    return keys_of(section) - keys_of(section.__base__) - listed_keys(text, heading)


@pytest.mark.parametrize("section", list(descendants(Section)), ids=lambda section: section.__name__)
def test_each_section_has_a_table_of_exactly_its_keys(section):
    assert section.__name__ in KEY_TABLES, "Describe its keys in the manual, and add that heading to KEY_TABLES."
    page, heading = KEY_TABLES[section.__name__]
    assert undocumented_keys(section, read(page), heading) == set()
    assert listed_keys(read(page), heading) <= keys_of(section)


@pytest.mark.parametrize(
    ("addition", "missing"),
    [
        pytest.param("", {"toll"}, id="nowhere"),
        pytest.param("A `toll` is paid by each trip.", {"toll"}, id="in prose"),
        pytest.param("| Key | Meaning |\n| --- | --- |\n| `b` | Not a `toll` |", {"toll"}, id="in another key's row"),
        pytest.param("| Key | Meaning |\n| --- | --- |\n| `b` (`toll`) | Delay |", {"toll"}, id="as a default"),
        pytest.param("| Column | Meaning |\n| --- | --- |\n| `toll` | Money |", {"toll"}, id="as a column"),
        pytest.param("### Other\n\n| Key | Meaning |\n| --- | --- |\n| `toll` | Money |", {"toll"}, id="elsewhere"),
        pytest.param("| Key | Meaning |\n| --- | --- |\n| `toll` (0) | Money |", set(), id="as its own key"),
    ],
)
def test_a_new_key_counts_as_documented_only_in_the_table_of_its_section(addition, missing):
    class WithToll(CongestionSettings):
        toll: float = 0.0

    page, heading = KEY_TABLES["CongestionSettings"]
    text = read(page).replace(f"## {heading}\n", f"## {heading}\n\n{addition}\n")
    assert undocumented_keys(WithToll, text, heading) == missing


def test_the_citation_has_the_current_version():
    assert f"\nversion: {netplan.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
