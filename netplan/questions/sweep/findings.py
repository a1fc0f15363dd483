"""What the page of a sweep opens with: its finding, its headline figures and its short answers."""

from netplan.case.investment import BASE
from netplan.questions.optimize.trust import ONE_START
from netplan.questions.sweep.overview import (
    NEARLY_EVERY,
    Overview,
    loss_pct,
    most_runs,
    nearly_always_chosen,
    short_key,
    shown_value,
)
from netplan.reports.listings import whole_percent
from netplan.reports.page import Answer, Fact
from netplan.reports.phrases import amount_of, gain_clause, in_words, unit_word
from netplan.reports.text import percent, sentence_case
from netplan.runtime.errors import counted

_PROJECTS_NAMED = 5
_SUBJECTS = {"optimize": "the best plan", "compare": "the best plan", "select": "the best set of projects"}


def finding_of(sweep: Overview) -> str:
    """The decision at the case's own settings, and then the range of each figure over the runs."""
    study = sweep.study
    table = sweep.table
    ranges = [
        f"the {name} from {write(table[column].min())} to {write(table[column].max())}"
        for column, name, _, write in sweep.measures
    ]
    ranges[0] = ranges[0].replace(" from ", " ranges from ", 1)
    spread = (
        f"Over {counted(len(table), 'run')} that vary {in_words(list(map(short_key, sweep.keys)))}, {in_words(ranges)}."
    )
    decision = sweep.decision
    if decision is None:
        return f"{spread} Gains are against doing nothing."
    against = "doing nothing"
    if decision.against == BASE and study.investment and study.investment.inherited:
        against = "no improvements"
    cost = f", for {amount_of(study, decision.spent)} in new money" if study.investment else ""
    subject = _SUBJECTS.get(sweep.question, "what is evaluated")
    if sweep.single_starts and sweep.question in ("optimize", "compare"):
        subject = "the plan from a single start"
    gain = gain_clause(study, decision.gain_pct)
    return f"With the case's own settings, {subject} {gain} against {against}{cost}. {spread}"


def facts_of(sweep: Overview) -> list[Fact]:
    """The central gain, the range of the headline figure, and the share of runs with a loss."""
    wording = sweep.study.wording
    facts = []
    if sweep.decision:
        gain = percent(sweep.decision.gain_pct, wording.signed)
        facts.append(Fact(f"{sentence_case(wording.gain)}, as the case stands", gain, "decision.gain_pct"))
    column, name, _, write = sweep.measures[0]
    for label, statistic in (("Least", "min"), ("Median", "median"), ("Greatest", "max")):
        facts.append(Fact(f"{label} {name}", write(sweep.table[column].agg(statistic)), f"ranges.{column}.{statistic}"))
    return [*facts, Fact("Runs with a loss", f"{loss_pct(sweep.table, ''):.0f}%", "loss_pct")]


def answers_of(sweep: Overview) -> list[Answer]:
    """The short answers that every sweep gives, and those on its plans if it has made any."""
    answers = [_loss_answer(sweep), *_influence_answer(sweep), *_regret_answer(sweep)]
    if sweep.has_planned:
        answers += [_agreement_answer(sweep), _search_answer(sweep)]
    return answers


def _loss_answer(sweep: Overview) -> Answer:
    table = sweep.table
    loses = "has a net present value below 0" if "npv" in table else "does harm"
    subject = "It" if sweep.question == "evaluate" else "A run's own plan"
    text = f"{subject} {loses} in {whole_percent(loss_pct(table, '') or 0.0)} of the runs"
    central = loss_pct(table, "central_")
    text += "." if central is None else f", and the plan for the case's own settings in {whole_percent(central)}."
    always = [
        f"{short_key(key)} is {shown_value(value)}"
        for key in sweep.keys
        for value, runs in table.groupby(table[key].map(shown_value))
        if 1 < len(runs) < len(table) and loss_pct(runs, "") == 100 > (loss_pct(table, "") or 0.0)
    ]
    if always:
        text += f" It does in every run in which {' or '.join(always)}."
    text += " These are shares of the settings that were tried, and not odds."
    if "npv" not in table:
        text += " Whether it is worth its price is not known, since the case has no [appraisal]."
    return Answer("Could it be a loss?", text)


def _influence_answer(sweep: Overview) -> list[Answer]:
    table = sweep.influence
    if len(table) < 2:
        return []
    _, name, _, write = sweep.measures[0]
    most, next_most = (f"{short_key(key)} moves it by {write(swing)}" for key, swing in table["swing"].head(2).items())
    return [Answer("Which setting matters most?", f"For the {name}, {most}, and {next_most}.")]


def _regret_answer(sweep: Overview) -> list[Answer]:
    return [
        Answer(
            "What if another setting is true?",
            "The plan for the case's own settings then falls short of the best one for that setting by "
            f"{write(sweep.table[column].median())} in the median run, and by "
            f"{write(sweep.table[column].max())} at most.",
        )
        for column, _, _, write in sweep.regrets
    ]


def _agreement_answer(sweep: Overview) -> Answer:
    study = sweep.study
    if sweep.question == "select":
        safe = sweep.projects.index[sweep.projects["chosen_pct"] >= 100 * NEARLY_EVERY].tolist()
        text = f"{most_runs(sweep)} choose {len(safe)} of the {counted(len(sweep.projects), 'project')}"
        named = in_words(safe[:_PROJECTS_NAMED])
        text += f"{', such as' if len(safe) > _PROJECTS_NAMED else ':'} {named}." if safe else "."
    else:
        units = counted(len(sweep.robust), unit_word(study))
        text = f"{most_runs(sweep)} improve {len(nearly_always_chosen(sweep.robust)):,} of the {units}."
    return Answer("What do the runs agree on?", text)


def _search_answer(sweep: Overview) -> Answer:
    table = sweep.table
    if "proven" in table:
        text = f"The choice is proven in {int(table['proven'].sum())} of the {counted(len(table), 'run')}."
    elif sweep.single_starts:
        text = ONE_START.replace("This rests", "Each run rests")
    else:
        runs = counted(len(table), "run")
        confirmed = int(table["confirmed"].sum())
        text = f"Two further passes of the search found nothing notably better in {confirmed} of the {runs}."
    return Answer("How sure is each run?", text)
