"""What the import contracts in pyproject.toml do not cover."""

import ast
import inspect
import re

import pytest

import calibration
import netplan
import spatial
from tests.support.samples import ROOT


def imports(folder):
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    return modules | {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}


def test_the_planner_knows_only_the_interface_of_an_economy():
    ours = {
        module for module in imports("netplan/planner") if module.startswith(("spatial", "calibration", "netplan.case"))
    }
    numerics = {f"spatial.{name}" for name in ("arrays", "compiled", "decay", "fixed_point", "parallel", "strips")}
    assert ours - numerics == {"spatial.interface"}


@pytest.mark.parametrize(("package", "page"), [(netplan, "library"), (spatial, "arrays"), (calibration, "arrays")])
def test_every_public_name_is_there_and_documented(package, page):
    manual = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    assert [name for name in package.__all__ if getattr(package, name).__name__ not in manual] == []


@pytest.mark.parametrize("package", [netplan, netplan.estimate, spatial, calibration], ids=lambda of: of.__name__)
def test_the_reference_lists_exactly_the_public_names(package):
    page = ROOT / "docs" / "reference" / f"{package.__name__.removeprefix('netplan.')}.md"
    listed = re.findall(r"^::: (\S+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    public = [f"{package.__name__}.{name}" for name in package.__all__ if not inspect.ismodule(getattr(package, name))]
    assert sorted(listed) == sorted(public)
