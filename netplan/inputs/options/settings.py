"""The options for reading a file. docs/input.md describes each."""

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
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class TableSettings(Section):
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
    """A file, and how to get a table out of it."""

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
    on: str
    key: str | None = None
    optional: bool = False


FileSettings.model_rebuild()


class ZoneSettings(FileSettings):
    zone: str
    region: str


class MatrixSettings(Section):
    """How to read a matrix that is not simply origins in rows, in the model's units."""

    rows: Literal["origins", "destinations"] = "origins"
    unreachable: Positive | None = None
    scale: Positive = 1.0


class MatrixFile(FileSettings):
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
