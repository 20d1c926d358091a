"""The kinds of option that several built-in controllers share."""

from typing import Annotated, Any

from pydantic import Field

from greensim import limits

Work = Annotated[float, Field(ge=0, description="Counted solver work; 1 is roughly a second.")]
TieBreakWork = Annotated[float, Field(ge=0, description="The same, for the tie-break.")]
TimeLimit = Annotated[
    float | None, Field(gt=0, description="Wall-clock cap on a solve. Runs then need not repeat.")
]
ForecasterChoice = Annotated[Any, Field(description="gmm, filter, or an installed forecaster.")]
History = Annotated[int, Field(ge=1, description="Slots that the forecaster learns from.")]
Retraining = Annotated[int, Field(ge=0, description="Slots between trainings; 0 trains once.")]
Window = Annotated[int, Field(ge=1, le=limits.SOLVER_SLOTS, description="Slots looked at, K.")]
