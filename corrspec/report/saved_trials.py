"""Sets the trials that a workbook's author left in it beside the run's."""

from collections.abc import Sequence

import numpy as np

from corrspec.core.arrays import Floats
from corrspec.core.diagnostics import Diagnostic, warning
from corrspec.core.names import join_words
from corrspec.core.number_format import decimals_for, shown
from corrspec.plan import SavedTrials
from corrspec.report.schema import AuthorsTrials, Output
from corrspec.statistics.moments import mean, sd

_STANDARD_ERRORS = 4
_FEWEST_TRIALS = 10


def compared(saved: SavedTrials, ours: Floats) -> AuthorsTrials:
    theirs = saved.values
    differ = len(ours) >= _FEWEST_TRIALS and (
        _differ_in_mean(ours, theirs)
        or _differ_in_mean((ours - ours.mean()) ** 2, (theirs - theirs.mean()) ** 2)
    )
    return AuthorsTrials(saved.cells, len(theirs), float(mean(theirs)), float(sd(theirs)), not differ)


def _differ_in_mean(first: Floats, second: Floats) -> bool:
    """Both take the larger variance, so that a heavy tail which only one of them has met is no difference."""
    error = np.sqrt(max(first.var(), second.var()) * (1 / len(first) + 1 / len(second)))
    return bool(abs(first.mean() - second.mean()) > _STANDARD_ERRORS * error + 1e-9 * abs(second.mean()))


def disagreement(outputs: Sequence[Output]) -> list[Diagnostic]:
    """One warning, about the first of them."""
    differing = [(output, saved) for output in outputs if (saved := output.saved_trials) and not saved.agrees]
    if not differing:
        return []
    (output, saved), others = differing[0], [output.name for output, _ in differing[1:]]
    ours, decimals = output.variable.statistics, decimals_for(saved.sd)
    message = (
        f"{output.name} has a mean of {shown(ours.mean, decimals)} and an sd of {shown(ours.sd, decimals)} here, and "
        f"{shown(saved.mean, decimals)} and {shown(saved.sd, decimals)} in the {saved.trials:,} trials saved in {saved.cells}. "
        "That is more than sampling error." + f" So it is for {join_words(others, most=3)}." * bool(others)
    )
    hint = "The model may have changed since they were saved, their rows may not be alike, or a macro may do more than the formulas do."
    return [warning("saved-trials-differ", message, hint=hint)]
