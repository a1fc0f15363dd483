"""The keys of a case file. docs/case-files.md describes each."""

import codecs
import math
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

FORMAT = 1

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Columns = dict[str, str | float]
Conditions = dict[str, Any]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class TableSettings(Section):
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            return codecs.lookup(name).name
        except LookupError:
            raise ValueError('Input should be an encoding such as "cp1250"') from None


class RegionSettings(Section):
    file: str
    columns: Columns = {}
    keep: Conditions = {}
    shapes: str | None = None
    shapes_id: str | None = None
    equal_areas: bool = False


class MatrixSettings(Section):
    """How to read a matrix that is not simply origins in rows, in the model's units."""

    rows: Literal["origins", "destinations"] = "origins"
    unreachable: Positive | None = None
    scale: Positive = 1.0


class NetworkSettings(Section):
    nodes: str | None = None
    links: str | None = None
    graphml: str | None = None
    matrix: str | None = None
    candidates: str | None = None
    node_columns: Columns = {}
    link_columns: Columns = {}
    candidate_columns: Columns = {}
    matrix_layout: MatrixSettings = MatrixSettings()
    cost_per_km: Positive | None = None
    length_unit: Literal["km", "m", "mi", "ft"] | None = None


class KrugmanReddingSettings(Section):
    model: Literal["krugman-redding"]
    sigma: Positive
    alpha: Positive
    epsilon: Annotated[float, Field(gt=0)]


class HelpmanSettings(Section):
    model: Literal["helpman"]
    sigma: Positive
    mu: Positive
    phi: Positive = 1 / 3


class ArswSettings(Section):
    model: Literal["arsw"]
    epsilon: Positive
    nu: Positive
    alpha: Positive = 0.8
    beta: Positive = 0.75
    lambda_: NotNegative = Field(0.0, alias="lambda")
    delta: NotNegative | None = None
    eta: NotNegative = 0.0
    rho: NotNegative | None = None
    city: Literal["closed", "open"] = "closed"
    scale_jobs: bool = False


class DingelTintelnotSettings(Section):
    model: Literal["dingel-tintelnot"]
    commuters: str
    commuters_rows: Literal["residences", "workplaces"] = "residences"
    epsilon: Positive
    kappa: NotNegative
    disutility: NotNegative = 0.0
    beta: Positive = 0.75
    sigma: Annotated[float, Field(gt=0)] = math.inf


EconomySettings = KrugmanReddingSettings | HelpmanSettings | ArswSettings | DingelTintelnotSettings


class InvestmentSettings(Section):
    unit: Literal["region", "link"] = "region"
    gamma: Positive
    budget: NotNegative
    inherited: str | None = None
    currency: str = ""


class NamedNetworkSettings(Section):
    quality: str | None = None
    km: str | None = None
    budget_share: NotNegative | None = None
    spent: NotNegative | None = None
    title: str | None = None


class ScenarioSettings(Section):
    probability: Annotated[float, Field(gt=0, le=1)]
    keep: Conditions = {}
    shocks: Columns = {}


class ScenariosSettings(Section):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, ScenarioSettings]

    first_budget: NotNegative


class DataSettings(Section):
    """Where the data comes from. Every report repeats it."""

    observed: str = ""
    modelled: str = ""
    reconstructed: str = ""
    credit: str = ""


class CaseSettings(Section):
    format: Literal[1]
    name: str | None = None
    tables: TableSettings = TableSettings()
    regions: RegionSettings
    network: NetworkSettings
    economy: Annotated[EconomySettings, Field(discriminator="model")] | None = None
    investment: InvestmentSettings | None = None
    networks: dict[str, NamedNetworkSettings] = {}
    scenarios: ScenariosSettings | None = None
    data: DataSettings = DataSettings()
