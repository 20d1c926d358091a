"""The kinds of option that several built-in controllers share."""

from typing import Annotated, Any

from pydantic import Field

from greensim import limits
from greensim.optimum.costs import Objective

ObjectiveChoice = Annotated[
    Objective,
    Field(
        description='What to minimise: "worst" is the cost of the worst application, and '
        '"mean" is the mean cost of all applications.'
    ),
]
Work = Annotated[
    float,
    Field(
        ge=0,
        description="The most work that one solve may do. Work is counted, not timed, so results "
        "repeat. One unit takes roughly a second.",
    ),
]
TieBreakWork = Annotated[
    float,
    Field(
        ge=0,
        description="The most work for the tie-break, which seeks the lowest total cost among "
        "equally good schedules. The unit is that of `budget`.",
    ),
]
TimeLimit = Annotated[
    float | None,
    Field(
        gt=0,
        description="The most seconds that one solve may take by the clock. With a limit, the "
        "same run may give different results.",
    ),
]
ForecasterChoice = Annotated[
    Any, Field(description='The forecaster: "gmm", "filter", or the name of an installed one.')
]
History = Annotated[
    int, Field(ge=1, description="The number of past slots that the forecaster learns from.")
]
Retraining = Annotated[
    int,
    Field(
        ge=0,
        description="The number of slots between trainings of the forecaster. With 0, it is "
        "trained again only while its history is still growing.",
    ),
]
Window = Annotated[
    int,
    Field(
        ge=1,
        le=limits.SOLVER_SLOTS,
        description="The number of slots in the forecast window (K in the paper).",
    ),
]
