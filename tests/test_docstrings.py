"""The library's reference is made from docstrings, so each public name needs one that describes every argument."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from itertools import pairwise

import pytest

import calibration
import netplan
import spatial

PACKAGES = (netplan, netplan.estimate, spatial, calibration)
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in PACKAGES
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}


def described_arguments(docstring):
    """The names that have a description under "Args:", in Google's style."""
    section = re.search(r"^Args:\n((?: .*\n?|\n)*)", docstring, re.MULTILINE)
    if section is None:
        return set()
    return set(re.findall(r"^    \**(\w+)(?: \(.*?\))?:(?: +|\n {5,})\S", section[1], re.MULTILINE))


def argument_faults(name, function, docstring):
    arguments = set(inspect.signature(function).parameters) - {"self", "cls"}
    public = {argument for argument in arguments if not argument.startswith("_")}
    described = described_arguments(docstring)
    missing = [f"{name} does not describe {argument}" for argument in sorted(public - described)]
    unknown = [f"{name} describes {argument}, which it does not take" for argument in sorted(described - arguments)]
    return missing + unknown


def function_faults(name, function):
    """A method that overrides another may rely on that one's docstring, as the site does."""
    docstring = inspect.getdoc(function)
    if not docstring:
        return [f"{name} has no docstring"]
    return argument_faults(name, function, docstring)


def class_definition(cls):
    return ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0]


def described_fields(cls):
    """The fields of this class, and not of its bases, that have a docstring under them."""
    return {
        statement.target.id
        for statement, following in pairwise(class_definition(cls).body)
        if isinstance(statement, ast.AnnAssign)
        and isinstance(following, ast.Expr)
        and isinstance(following.value, ast.Constant)
    }


def our_bases(cls):
    """The class and its bases, without those from the standard library."""
    return [base for base in cls.__mro__ if base.__module__.split(".")[0] in ("netplan", "spatial", "calibration")]


def constructor_faults(name, cls):
    """A dataclass describes each argument under its field. Another class does so in its docstring or `__init__`'s."""
    bases = [cls, *our_bases(cls)]
    if dataclasses.is_dataclass(cls):
        described = set().union(*map(described_fields, bases))
        fields = [field.name for field in dataclasses.fields(cls) if not field.name.startswith("_")]
        return [f"{name}.{field} has no docstring" for field in fields if field not in described]

    owner = next((base for base in bases if "__init__" in vars(base)), None)
    if owner is None:
        return []
    docstring = "\n\n".join(inspect.cleandoc(text or "") for text in (owner.__init__.__doc__, cls.__doc__))
    return argument_faults(name, owner.__init__, docstring)


def class_faults(name, cls):
    # A dataclass with no docstring is given its signature as one, so this reads the source.
    found = [] if ast.get_docstring(class_definition(cls)) else [f"{name} has no docstring"]
    found += constructor_faults(name, cls)

    members = {member for base in [cls, *our_bases(cls)] for member in vars(base) if not member.startswith("_")}
    for member in sorted(members):
        value = getattr(cls, member)
        if isinstance(value, property | cached_property):
            if not inspect.getdoc(value):
                found.append(f"{name}.{member} has no docstring")
        elif inspect.isroutine(value):
            found += function_faults(f"{name}.{member}", value)
    return found


def faults(name, value):
    return class_faults(name, value) if inspect.isclass(value) else function_faults(name, value)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_a_docstring_that_describes_every_argument(name):
    found = faults(name, PUBLIC[name])
    assert not found, "\n".join(found)


def test_the_check_finds_what_is_missing():
    @dataclasses.dataclass
    class Road:
        length: float
        """In km."""
        lanes: int

        @property
        def area(self):
            return self.length * self.lanes

        def price(self, toll, trips):
            """What the trips pay, at this toll.

            Args:
                trips: How many there are.
                speed: In km/h.

            Returns:
                toll: This is under another heading.
            """

    assert faults("Road", Road) == [
        "Road has no docstring",
        "Road.lanes has no docstring",
        "Road.area has no docstring",
        "Road.price does not describe toll",
        "Road.price describes speed, which it does not take",
    ]
