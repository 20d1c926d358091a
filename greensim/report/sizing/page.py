"""The sections of a sizing's report page."""

from typing import Any

from greensim.experiments.sizing.result import Sizing
from greensim.report.budget import budget_sections
from greensim.report.page.section import Section
from greensim.report.sizing import figures, tables


def _chosen_size(sizing: Sizing) -> list[Section]:
    """The sections on the cheapest size, or on the nearest if none meets the requirements."""
    found, details = not sizing.cheapest.empty, sizing.details
    sections = budget_sections(details.get("budget", {}))
    if found:
        note = "" if details["decided_by"] else "No smaller size of these parts costs less."
        sections.append(Section("What to buy", note, tables.bill_rows(sizing)))
    if sizing.firmware:
        sections.append(Section("For the firmware", code=sizing.firmware))
    sections.append(
        Section("Margin" if found else "The nearest size", rows=tables.margin_rows(sizing))
    )
    if others := tables.runner_up_rows(sizing):
        sections.append(Section("Runners-up", rows=others))
    second_pass = details.get("second_pass", {})
    fortnight_note = "The table covers the whole run."
    if second_pass.get("fortnight"):
        fortnight_note += " The plot shows the second pass."
    if details["case"]:
        fortnight_note += (
            f" The figures are for {details['case']}, which is the hardest case in which the "
            "requirements must hold."
        )
    months_note = "Each figure is that of the worst node, task or application in that month."
    if second_pass.get("months"):
        months_note += " The table shows the second pass."
    return [
        *sections,
        Section(
            "The worst fortnight",
            fortnight_note,
            tables.battery_rows(sizing),
            {"Charge": figures.fortnight(sizing)},
        ),
        Section("Outages by month", months_note, tables.month_rows(sizing)),
        Section(
            "Assumptions", rows=[["Subject", "Assumption"], *map(list, details["assumptions"])]
        ),
    ]


def sizing_page(sizing: Sizing) -> dict[str, Any]:
    details = sizing.details
    tried = Section(
        "Sizes that were tried", figures={"Sizes": figures.sizes(sizing)}, folded=bool(details)
    )
    if details:
        sections = _chosen_size(sizing)
    elif sizing.cheapest.empty:
        sections = []
    else:  # Format 1 saved no details.
        sections = [Section("Sizes that meet the target", rows=tables.factor_rows(sizing))]
    notes = [Section("Limits of this answer", " ".join(sizing.notes))] if sizing.notes else []
    sections = [*sections, *notes] if "budget" in details else [*notes, *sections]
    return {
        "subtitle": f"Panels and batteries. {len(sizing.runs):,} sizes were simulated.",
        "finding": sizing.verdict,
        "warnings": details.get("warnings", []),
        "sections": [*sections, tried],
    }
