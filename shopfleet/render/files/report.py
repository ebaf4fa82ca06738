"""The report is one self-contained HTML file. Its template writes the summaries, and its script the long lists."""

from collections import Counter

from jinja2 import Environment, PackageLoader, StrictUndefined

from shopfleet.render.at_risk import orders_at_risk
from shopfleet.render.files.chart import report_data
from shopfleet.render.verdicts import MEAN_FINISH, NO_NEW_ORDERS, VERDICT_TEXT, verdict_legend
from shopfleet.schedule import Schedule
from shopfleet.wording import Money, accuracy_text, advice_text, amount, counted, moment
from shopfleet_shared.words import figure


def render_report(schedule: Schedule) -> str:
    pages = Environment(
        loader=PackageLoader("shopfleet.render.files", "page"), autoescape=True, undefined=StrictUndefined
    )
    pages.filters.update(amount=amount, figure=figure, counted=counted, verdict=VERDICT_TEXT.get)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    money = Money(schedule.has_revenue)
    timeline = schedule.timeline
    entries = schedule.entries
    end = max((entry.finish for entry in entries), default=None)
    played = None if schedule.now is not None else sum(entry.profit for entry in entries)
    at_risk = orders_at_risk(schedule)
    return pages.get_template("report.html").render(
        schedule=schedule,
        planning=schedule.company.planning,
        money=money,
        played=played,
        since=moment(timeline.stamp(timeline.first_opening if schedule.now is None else schedule.now)),
        until=None if end is None else moment(timeline.stamp(end)),
        dated=sum(entry.order.due is not None for entry in entries),
        due=Counter(risk.verdict for risk in at_risk),
        unplanned_at_risk=[risk for risk in at_risk if risk.entry is None],
        notes={"verdicts": verdict_legend(played is not None), "finish": MEAN_FINISH, "arrivals": NO_NEW_ORDERS},
        advice=advice_text(schedule.advice, money) if schedule.advice else None,
        accuracy=accuracy_text(schedule.accuracy) if schedule.accuracy else None,
        on_time=sum(entry.on_time or 0.0 for entry in entries),
        marks=_profit_marks(schedule, money, played),
        loads=[factory.load for factory in schedule.sites],
        data=report_data(schedule),
    )


def _profit_marks(schedule: Schedule, money: Money, played: float | None) -> dict[str, float]:
    """Place each figure on the bar of the profit range, in per cent, with the larger amounts on the right."""
    sign = 1 if money.has_revenue else -1
    values = {name: sign * value for name, value in vars(schedule.estimate).items()}
    if played is not None:
        values["played"] = sign * played
    least = min(values.values())
    most = max(values.values())
    flat = most - least < 1e-9 * max(abs(most), 1)
    return {name: 50.0 if flat else round(100 * (value - least) / (most - least), 2) for name, value in values.items()}
