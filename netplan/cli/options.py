"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

CaseName = Annotated[str, Argument(metavar="CASE", help="A case file, or a bundled case such as westgermany1974.")]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Where to write. Default: results/CASE/COMMAND.")]
Json = Annotated[bool, Option("--json", help="Print summary.json, and nothing else, on stdout.")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key, as economy.sigma=5. Repeatable.")
]
Rounds = Annotated[
    int | None,
    Option(
        "--search",
        metavar="N",
        help="Search for N rounds only; 0 is a single start. Default: until it finds no better.",
    ),
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="The same seed gives the same result.")]
Workers = Annotated[int | None, Option("--workers", metavar="N", help="Processes to use. Default: every core.")]
Router = Annotated[str, Option("--router", metavar="NAME", help="auto, hierarchy or igraph.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Unconstrained = Annotated[bool, Option("--unconstrained", help="Do not keep the inherited network.")]
Projects = Annotated[
    str | None,
    Option(
        "--projects",
        metavar="FILE",
        help="A table of project, id and quality, or a layer of lines. Default: the case's.",
    ),
]
Prove = Annotated[bool, Option("--prove", help="Go on for as long as a proof takes.")]
TimeLimit = Annotated[float | None, Option("--time-limit", metavar="SECONDS", help="Then return the best so far.")]
Network = Annotated[str | None, Option("--network", metavar="NAME", help='A named network; "base" is quality 1.')]
PlanFile = Annotated[str | None, Option("--plan", metavar="FILE", help="A table of id and quality, as plan.csv.")]
Matrix = Annotated[str | None, Option("--matrix", metavar="FILE", help="Another matrix of path costs.")]
Shocks = Annotated[str | None, Option("--shocks", metavar="FILE", help="A table of id and factors on fundamentals.")]
