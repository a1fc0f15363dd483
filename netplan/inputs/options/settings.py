"""The options for reading a file. docs/input.md and docs/matrices.md describes each."""

import codecs
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Columns = dict[str, str | int | float]
Conditions = dict[str, Any]

UNKNOWN_COLUMNS = "*"
"""In the option `unused`: every column whose name says nothing."""


class Section(BaseModel):
    """The base of every section of a case file. It refuses unknown keys, and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class TableSettings(Section):
    """The section `[tables]`: the decimal mark and the encoding, for all files that leave them in doubt."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError('Input should be an encoding such as "cp1250"') from None


def spelled_out(value: Any) -> Any:
    """A file with no options is given by its name alone."""
    return ({"file": value} if value else None) if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_names(value: Any) -> Any:
    """One name stands for a list of it, and `true` for every column whose name is not known."""
    if value is True:
        return [UNKNOWN_COLUMNS]
    return [value] if isinstance(value, str) else value


def _as_sum(value: Any) -> Any:
    """A list of columns or matrices stands for their sum."""
    is_names = isinstance(value, list) and value and all(isinstance(name, str) for name in value)
    return " + ".join(f"`{name}`" for name in value) if is_names else value


class FileSettings(TableSettings):
    """A file and how to get a table out of it: the value of a key such as `[network] links`, or `[projects]`."""

    file: str
    sheet: str | None = None
    header_row: Annotated[int, Field(ge=0)] | Annotated[list[int], Field(min_length=1)] | None = None
    last_row: Annotated[int, Field(ge=1)] | None = None
    merged: Literal["repeat"] | None = None
    crs: str | None = None
    where: Conditions | str = {}
    join: Annotated[list["JoinSettings"], BeforeValidator(_as_list)] = []
    columns: Columns = {}
    unused: Annotated[list[str], BeforeValidator(_as_names)] = []


class JoinSettings(FileSettings):
    """A file's option `join`: a second table, whose column `key` matches the first one's column `on`."""

    on: str
    key: str | None = None
    optional: bool = False


FileSettings.model_rebuild()


class ZoneSettings(FileSettings):
    """A matrix's option `zones`: a table, and its columns that give the region of each zone."""

    zone: str
    region: str


class MatrixSettings(Section):
    """`[network] matrix_layout`, or a matrix's own `layout`: how it differs from origins in rows, in our units."""

    rows: Literal["origins", "destinations"] = "origins"
    unreachable: Positive | None = None
    scale: Positive = 1.0


class MatrixFile(FileSettings):
    """A matrix and how to read it: the value of `[network] matrix`, or of `[economy] trips` or `commuters`."""

    from_: str | None = Field(None, alias="from")
    to: str | None = None
    value: Annotated[str | None, BeforeValidator(_as_sum)] = None
    lookup: str | None = None
    prefix: str | None = None
    zones: ZoneSettings | None = None
    combine: Literal["sum", "mean", "min"] | None = None
    diagonal: NotNegative | None = None
    drop_others: bool = False
    layout: MatrixSettings | None = None


File = Annotated[FileSettings | None, BeforeValidator(spelled_out)]
