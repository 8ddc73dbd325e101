"""Checks the figures inside a review's sentences against its own Samples.

No sentence is required. Stored reviews keep their wording, so a pattern stays here when its sentence changes.
"""

import re
from collections.abc import Iterator

from corrspec.core.names import count_of
from corrspec.verify.remeasured import Remeasured
from corrspec.verify.shown import CellClaim, Expected, ShownSheet, label

_NUMBER = r"(-?[0-9](?:[0-9,]*[0-9])?(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)"
_FOUR_DECIMALS, _SIX_DECIMALS = 5.1e-5, 5.1e-7
_WARNINGS_LISTED = 20


def sentence_claims(sheet: ShownSheet, truth: Remeasured) -> Iterator[CellClaim]:
    report = truth.report
    misses = report.correlations.misses
    largest = misses.max(initial=0.0)
    blur = _correlation_blur(truth)
    patterns = {
        r"^# trials?, seed #, ": [Expected(report.settings.samples), Expected(report.settings.seed)],
        r"^Compromise: .* The largest miss is #": [Expected(report.norms.rho_max, _FOUR_DECIMALS + blur)],
        r"^All # stated correlations": [Expected(len(misses))],
        r"^(?:All \S+|The) stated correlations? \w+ met within #": [Expected(largest, _FOUR_DECIMALS + blur)],
        r"^Of # stated pairs": [Expected(len(report.correlations))],
        r"Over all pairs.* largest error is # and the weighted rms error #": [
            Expected(norm, _SIX_DECIMALS + blur) for norm in (report.norms.rho_max, report.norms.rho_rms)
        ],
    }
    for row in range(len(sheet.rows)):
        if not (text := sheet.text(row)) or text in truth.places:
            continue
        for pattern, figures in patterns.items():
            if match := re.search(pattern.replace("#", _NUMBER), text):
                yield from _compared(sheet, row, match.groups(), figures)
        if re.match(r"(All \S+|The) stated correlations? \w+ met to four decimals", text) and (
            largest > _FOUR_DECIMALS + blur
        ):
            yield sheet.fault(row, 0, f"says that the correlations are met, and one misses by {largest:.4f}.")
        yield from _undefined_rows(sheet, row, truth)
        yield from _missed_pairs(sheet, row, truth, blur)


def _correlation_blur(truth: Remeasured) -> float:
    """For any pair. Pearson's measure takes the ranks of a variable that has no variance."""
    return 2 * max(
        (
            truth.achieved_slack(label(item.name))
            if item.marginal.has_finite_variance
            else truth.correlation_slack(label(item.name), "spearman")
            for item in truth.plan.variables
            if item.takes_correlations
        ),
        default=0.0,
    )


def states_largest_miss(sheet: ShownSheet, truth: Remeasured) -> bool:
    """In whatever words, so long as the figure stands in a sentence. One that rounding explains need not."""
    largest, slack = truth.report.norms.rho_max or 0, _FOUR_DECIMALS + _correlation_blur(truth)
    return largest <= slack or any(
        abs(float(number) - largest) <= slack
        for row in range(len(sheet.rows))
        for number in re.findall(r"[0-9]\.[0-9]{4,}", sheet.text(row))
    )


def warning_claims(summary: ShownSheet) -> Iterator[CellClaim]:
    """The verdict counts the warnings, and so tells when one has been taken out."""
    texts = [summary.text(row) for row in range(len(summary.rows))]
    end = next((row for row, text in enumerate(texts) if text.startswith("Method: ")), None)
    if end is None or (stated := warnings_stated(summary)) is None:
        return
    below = texts[texts.index("Warnings") + 1 : end] if "Warnings" in texts[:end] else []
    if (listed := sum(map(bool, below))) < min(stated, _WARNINGS_LISTED) or (listed and not stated):
        yield CellClaim(None, f"The Summary counts {count_of(stated, 'warning')}, and lists {listed:,}.")


def warnings_stated(summary: ShownSheet) -> int | None:
    for row in range(len(summary.rows)):
        if match := re.search(
            r"There are no warnings\.$|Read the ([0-9][0-9,]{0,9}) warning", summary.text(row)
        ):
            return int((match[1] or "0").replace(",", ""))
    return None


def _undefined_rows(sheet: ShownSheet, row: int, truth: Remeasured) -> Iterator[CellClaim]:
    pattern = rf"(?:Line \d+: )?(.+) is (?:not a finite number|an error, or no number,) in {_NUMBER} of {_NUMBER} rows\. The first is row {_NUMBER}"
    if match := re.match(pattern, sheet.text(row)):
        for output in truth.report.outputs:
            if label(output.name) == match[1]:
                values = output.not_finite, truth.report.settings.samples, output.first_not_finite_row
                yield from _compared(sheet, row, match.groups()[1:], [*map(Expected, values)])


def _missed_pairs(sheet: ShownSheet, row: int, truth: Remeasured, blur: float) -> Iterator[CellClaim]:
    pattern = rf"[:;] corr\(([^;]+?)\) is {_NUMBER} for (?:a target of|an unstated) {_NUMBER}"
    for names, *shown in re.findall(pattern, sheet.text(row)):
        variables = {label(item.name): item for item in truth.plan.variables}
        for comma in re.finditer(", ", names):  # A name may hold one too.
            pair = names[: comma.start()], names[comma.end() :]
            if not set(pair) <= variables.keys():
                continue
            ranked = [not variables[name].marginal.has_finite_variance for name in pair]
            targets = [
                item.target
                for item in truth.report.correlations
                if {label(item.a), label(item.b)} == set(pair)
            ]
            figures = [
                Expected(truth.achieved(*pair, ranked).value, _FOUR_DECIMALS + blur),
                Expected(sum(targets), _SIX_DECIMALS),
            ]
            yield from _compared(sheet, row, tuple(shown), figures)


def _compared(
    sheet: ShownSheet, row: int, shown: tuple[str, ...], figures: list[Expected]
) -> Iterator[CellClaim]:
    for text, figure in zip(shown, figures, strict=True):
        if figure.value is None:
            yield sheet.fault(row, 0, f"says {text}, and Samples gives no such figure.")
        elif not abs(float(text.replace(",", "")) - figure.value) <= figure.slack:
            yield sheet.fault(row, 0, f"says {text}, where it should say {figure.value:.10g}.")
