"""A sizing's tables, for the terminal and the page."""

from greensim.durations import spell_duration
from greensim.experiments.sizing.brief import spell_amount
from greensim.experiments.sizing.requirements import spell_share
from greensim.experiments.sizing.result import Sizing, spell_cost
from greensim.report.tables import Rows, cell, frame_rows

_RUNNERS_UP = 4


def factor_map(sizing: Sizing) -> Rows:
    panels, batteries = sizing.brief.factors
    ages = {
        (r.panel, r.battery): f"{r.aos:.3g}" + ("*" if r.meets else " " if r.whole else "+")
        for r in sizing.runs.itertuples()
    }
    body = (
        [f"{panel:g}x", *(ages.get((panel, battery), ". ") for battery in batteries)]
        for panel in reversed(panels)
    )
    return [["", *(f"{battery:g}x" for battery in batteries)], *body]


def factor_rows(sizing: Sizing) -> Rows:
    table = sizing.cheapest.drop(
        columns=["meets", "bottleneck", "margin", "whole"], errors="ignore"
    )
    table = table.assign(
        cost=table["cost"].map("{:,.0f}".format), downtime=table["downtime"].map("{:.1%}".format)
    )
    return frame_rows(table, ".4g")


def bill_rows(sizing: Sizing) -> Rows:
    bill = sizing.bill
    body = (
        [user, part, str(per_node), str(quantity), f"{price:,.2f}", f"{cost:,.2f}"]
        for user, part, per_node, quantity, price, cost in bill.itertuples(index=False)
    )
    total = ["Total", "", "", "", "", f"{bill['cost'].sum():,.2f}"]
    unit = f" ({currency})" if (currency := sizing.details.get("currency")) else ""
    return [["For", "Part", "On each", "Buy", f"Price{unit}", f"Cost{unit}"], *body, total]


def margin_rows(sizing: Sizing) -> Rows:
    body = (
        [
            r.requirement,
            r.limit,
            r.reached,
            f"{r.margin:.0%}" if r.margin >= 0 else "missed",
            r.worst or "-",
            r.week or "-",
        ]
        for r in sizing.margins.itertuples()
    )
    return [["Requirement", "Limit", "Reached", "Margin", "Worst", "Worst week from"], *body]


def runner_up_rows(sizing: Sizing) -> Rows:
    """The next cheapest sizes that meet the requirements. Empty if there are none."""
    groups, rows = sizing.details["groups"], []
    for row in sizing.cheapest[1 : 1 + _RUNNERS_UP].to_dict("records"):
        parts = [
            row.get(f"{label}_{what}")
            or f"{spell_amount(row[f'{label}_{what}_{unit.lower()}'])} {unit}"
            for label in groups
            for what, unit in (("panel", "Wp"), ("battery", "Wh"))
        ]
        tilt = [f"{row['tilt_deg']:g}°"] if sizing.brief.tilts else []
        tilt += [row["stretch"].replace("[]", "none")] if sizing.brief.stretch else []
        cost = spell_cost(row["cost"], sizing.details.get("currency", ""))
        rows.append([cost, *parts, *tilt, f"{row['margin']:.0%}"])
    names = [f"{label} {what}" for label in groups for what in ("panel", "battery")]
    if sizing.brief.tilts:
        names.append("Tilt")
    if sizing.brief.stretch:
        names.append("Stretch")
    return [["Cost", *names, "Margin"], *rows] if rows else []


def month_rows(sizing: Sizing) -> Rows:
    months = sizing.details["months"]
    names = {"down_s": "Time down", "max_gap_s": "Longest gap", "mean_age_s": "Mean age"}
    body = (
        [name, *(spell_duration(each[key]) if each[key] else "-" for each in months.values())]
        for key, name in names.items()
    )
    shares = [spell_share(each["delivered"]) for each in months.values() if "delivered" in each]
    return [["", *months], *([["Delivered", *shares]] if shares else []), *body]


def battery_rows(sizing: Sizing) -> Rows:
    """Each figure is that of the group's worst node."""
    rows, batteries = [], sizing.details["batteries"]
    columns = (
        ("lowest_charge", min, ".0%"),
        ("full_cycles", max, ",.0f"),
        ("autonomy_days", min, ",.1f"),
        ("down_h", max, ",.1f"),
    )
    for label, names in sizing.details["groups"].items():
        worst = [
            cell(
                pick(
                    (v for name in names if (v := batteries.get(name, {}).get(key)) is not None),
                    default=None,
                ),
                form,
            )
            for key, pick, form in columns
        ]
        rows.append([label, *worst])
    # The energy budget has the autonomy at the worst time, and this one is at the mean draw.
    days = "Days at the mean draw" if "budget" in sizing.details else "Days of autonomy"
    return [["Battery", "Lowest charge", "Full cycles", days, "Hours down"], *rows]
