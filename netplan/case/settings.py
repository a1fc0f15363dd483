"""The keys of a case file. docs/case-files.md describes each."""

import pkgutil
from functools import reduce
from importlib import import_module
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from netplan.case import economies
from netplan.case.economy import EconomySettings
from netplan.inputs.options.settings import (
    Columns,
    Conditions,
    File,
    FileSettings,
    MatrixFile,
    MatrixSettings,
    NotNegative,
    Positive,
    Section,
    TableSettings,
    spelled_out,
)

FORMAT = 1

# Each module in `economies` defines one subclass of `EconomySettings`, which is found here by its key `model`.
for _module in pkgutil.iter_modules(economies.__path__, f"{economies.__name__}."):
    import_module(_module.name)
MODELS = {get_args(kind.model_fields["model"].annotation)[0]: kind for kind in EconomySettings.__subclasses__()}
if TYPE_CHECKING:
    AnyEconomy = EconomySettings
else:
    AnyEconomy = Annotated[reduce(or_, MODELS.values()), Field(discriminator="model")]


class RegionSettings(FileSettings):
    """The section `[regions]`: the table of regions with its options, which of them to plan on, and their shapes."""

    keep: Conditions = {}
    shapes: File = None
    shapes_id: str | None = None
    equal_areas: bool = False


class NetworkSettings(Section):
    """The section `[network]`: the files of nodes and links or of path costs, and how to read their columns."""

    nodes: File = None
    links: File = None
    graphml: File = None
    tntp: File = None
    matrix: Annotated[MatrixFile | None, BeforeValidator(spelled_out)] = None
    candidates: File = None
    node_columns: Columns = {}
    link_columns: Columns = {}
    candidate_columns: Columns = {}
    matrix_layout: MatrixSettings = MatrixSettings()
    cost_per_km: Positive | None = None
    length_unit: Literal["km", "m", "mi", "ft"] | None = None
    through_zones: bool | None = None


class CongestionSettings(Section):
    """The section `[congestion]`: the delay curve, and how flows and quality bear on capacity."""

    b: NotNegative = 0.15
    power: NotNegative = 4.0
    trips_per_flow: Positive = 1.0
    capacity_elasticity: NotNegative = 1.0


class InvestmentSettings(Section):
    """The section `[investment]`: what gets a quality, how that lowers costs, and the budget."""

    unit: Literal["region", "link"] = "region"
    gamma: NotNegative
    budget: NotNegative
    inherited: str | None = None
    currency: str = ""


class NamedNetworkSettings(Section):
    """A section `[networks.NAME]`: a quality for each unit, to evaluate, compare or inherit."""

    quality: str | None = None
    km: str | None = None
    budget_share: NotNegative | None = None
    spent: NotNegative | None = None
    title: str | None = None


class ScenarioSettings(Section):
    """A section `[scenarios.NAME]`: one possible future, with its regions and its shocks."""

    probability: Annotated[float, Field(gt=0, le=1)]
    keep: Conditions = {}
    shocks: Columns = {}


class ScenariosSettings(Section):
    """The section `[scenarios]`, for a plan in two stages. Any key that is not listed here names a scenario."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, ScenarioSettings]

    first_budget: NotNegative
    interim_weight: Annotated[float, Field(ge=0, lt=1)] = 0.0


def _share(value: float) -> float:
    if not -1 < value < 1:
        raise ValueError("Input should be a share a year, such as 0.035 for 3.5%")
    return value


def _by_year(value: Any) -> Any:
    """Amounts by year, from a list that has the years from 0 on, or from a table, whose keys TOML gives as text."""
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    if not (isinstance(value, dict) and value and all(str(year).isdecimal() for year in value)):
        raise ValueError("Input should be a list of amounts, or a table such as { 2027 = 100, 2032 = 150 }")
    return {int(year): amount for year, amount in value.items()}


Share = Annotated[float, AfterValidator(_share)]


class AppraisalSettings(Section):
    """The section `[appraisal]`: how gains are turned into money, and discounted."""

    income: Positive | None = None
    value_of_time: Positive | None = None
    periods_per_year: Positive | None = None
    discount_rate: Share
    years: Annotated[int, Field(ge=1, le=300)]
    growth: Share = 0.0
    upkeep: Annotated[Share, Field(ge=0)] = 0.0
    budget_by_year: Annotated[dict[int, NotNegative], BeforeValidator(_by_year)] | None = None
    carry_over: bool = False


class DataSettings(Section):
    """The section `[data]`: where the data comes from. Every report repeats it."""

    observed: str = ""
    modelled: str = ""
    reconstructed: str = ""
    credit: str = ""
    built: list[str] = []


class CaseSettings(Section):
    """A whole case file: its top-level keys, and a field for each section."""

    format: Literal[1]
    name: str | None = None
    tables: TableSettings = TableSettings()
    regions: RegionSettings = RegionSettings(file="")
    network: NetworkSettings
    economy: AnyEconomy | None = None
    congestion: CongestionSettings | None = None
    investment: InvestmentSettings | None = None
    networks: dict[str, NamedNetworkSettings] = {}
    scenarios: ScenariosSettings | None = None
    projects: File = None
    appraisal: AppraisalSettings | None = None
    data: DataSettings = DataSettings()

    @property
    def trips_per_flow(self) -> float:
        """The trips on the links for each unit of the economy's flow."""
        return self.congestion.trips_per_flow if self.congestion else 1.0

    @property
    def is_traffic_model(self) -> bool:
        return bool(self.economy and self.economy.is_traffic_model)
