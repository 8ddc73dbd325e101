"""What `corrspec fit` shows of its rankings."""

from collections.abc import Iterator

from corrspec.core.names import count_of, join_words
from corrspec.distributions.fit.quality import LEVEL, SMALLEST_GAP
from corrspec.distributions.fit.ranking import AS_GOOD, Fit, Ranking
from corrspec.fitting.proposal import Proposal, term_of
from corrspec.language.printer import number_text
from corrspec.report.blocks import Block, Cell, Heading, Label, Number, Paragraph, Table

_LEADERS = 3
_KEY = (
    "A lower AICc is better. The gap is the largest difference in cumulative probability between fit and data. "
    f"p is the Anderson-Darling test's, allowing for the fitted parameters: below {LEVEL:g}, a misfit is more than chance. "
    f"Such a fit is poor, or close if its gap is under {SMALLEST_GAP:.0%}."
)


def summary_blocks(proposal: Proposal) -> Iterator[Block]:
    for column, ranking in proposal.rankings:
        kind = ", as counts" if ranking.fits and ranking.fits[0].estimator.discrete else ""
        used = ranking.chosen.family.name if ranking.chosen else "Empirical, since no family fits"
        yield Heading(f"{column.name} ({count_of(len(column.values), 'value')}{kind}): {used}")
        yield from _leaders(ranking)
    if proposal.constants:
        listed = join_words([column.name for column in proposal.constants], most=30)
        yield Paragraph(f"The same in every row, and so stated as a constant: {listed}.", "note")
    if proposal.left_out:
        listed = join_words([f"{name} ({reason})" for name, reason in proposal.left_out], most=30)
        yield Paragraph(f"Left out: {listed}.", "note")
    if any(ranking.fits for _, ranking in proposal.rankings):
        yield Paragraph(_KEY, "note")


def _leaders(ranking: Ranking) -> Iterator[Block]:
    chosen = ranking.chosen
    if leaders := [fit for place, fit in enumerate(ranking.fits) if place < _LEADERS or fit is chosen]:
        yield Table(("family", "parameters", "fit", "AICc", "gap", "p"), [*map(_row, leaders)], labels=3)
    if not chosen and any(not fit.quality.flaw for fit in leaders):
        yield Paragraph("Those that pass the test have a far higher AICc than one that fails it.")
    if chosen and chosen is not (best := next(fit for fit in ranking.fits if not fit.quality.flaw)):
        yield Paragraph(
            f"{chosen.family.name} is plainer than {best.family.name}, and within {AS_GOOD:g} of its AICc."
        )


def _row(fit: Fit) -> list[Cell]:
    quality, p_value = fit.quality, fit.quality.p_value
    parameters = ", ".join(
        f"{name}={number_text(value)}"
        for name, value in term_of(fit).named.items()
        if isinstance(value, float)
    )
    return [
        Label(fit.family.name),
        Label(parameters, "aside"),
        Label(quality.verdict),
        Number(fit.aicc, 1),
        Label(f"{quality.gap:.1%}", "value"),
        Label("-" if p_value is None else "<0.001" if p_value < 0.001 else f"{p_value:.3f}", "value"),
    ]
