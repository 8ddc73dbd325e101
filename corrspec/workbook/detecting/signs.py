"""The signs that a cell is its author's answer, and the signs that it is not. Its score is their sum."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from corrspec.core.names import join_words

CLOSE = 0.75
"""Scores that differ by less than this leave the answer in doubt."""


@dataclass
class Facts:
    """What a workbook shows of one candidate, and of the cells that merely copy it. Shares are from 0 to 1."""

    label: str = ""
    sheets: str = ""
    is_marked: bool = False
    heads_trials: bool = False
    heads_a_table: bool = False
    is_over_pasted_trials: bool = False
    names_pasted_trials: bool = False
    summaries: int = 0
    is_summarised_in_front: bool = False
    is_charted: bool = False
    is_named: bool = False
    is_emphasised: bool = False
    ends_a_path: bool = False
    is_an_end: bool = False
    share_of_draws: float = 0.0
    """Of as many as any candidate depends on."""
    share_of_candidates: float = 0.0
    """Likewise, of the other candidates that are more than a draw."""
    is_a_bare_draw: bool = False
    is_a_step: bool = False
    is_a_flag: bool = False


class Sign(NamedTuple):
    weight: float
    holds: Callable[[Facts], float]
    """How far, from 0 to 1."""
    words: str = ""
    """To follow "It leads because". A sign against has none."""


def _says(pattern: str) -> Callable[[Facts], bool]:
    search = re.compile(rf"(?<![^\W\d_])(?:{pattern})", re.IGNORECASE).search
    return lambda facts: bool(search(facts.label))


_BOTTOM_LINE = (
    r"e?npv\b|net present|\bvan\b|vpn\b|kapitalwert|icer\b|icur\b|i?n[mh]b\b|net (monetary |health )?benefit|cost per qaly"
    r"|(net |total |annual |expected )?profit(?!.*(before|margin))|net (income|gain|worth)|pay-?off|p ?& ?l\b|grand total"
    r"|(project|programme|program|overall|total project) (cost|duration|finish|completion|end)|loss expect|aggregate loss"
    r"|utilidad|ganancia|beneficio|lucro|gewinn|bénéfice|прибыль|利润"
)
_RESULT = (
    r"total|overall|final|ending|end(ing)? (balance|value|wealth)|terminal|result|outcome|increment|irr\b|roi\b|net\b"
    r"|portfolio|completion|finish|makespan|gesamt|ergebnis|résultat|итог|总|合计"
)
_CHECK = (
    r"check|test|verif|validat|sanity|control|debug|tolerance|residual|confiden|margin of error|std\.? err|standard error"
    r"|(lower|upper) (bound|limit)|undiscounted|example|random"
)
_RESULTS_SHEET = re.compile(
    r"r[eé]sult|summar|resum|output|outcome|dashboard|report|kpi|total|ergebnis", re.IGNORECASE
)

is_a_bottom_line, is_a_result, is_a_check = _says(_BOTTOM_LINE), _says(_RESULT), _says(_CHECK)

SIGNS = [
    # What the author did with the cell.
    Sign(5, lambda facts: facts.is_marked, "the workbook marks it as an output"),
    Sign(4, lambda facts: facts.heads_trials, "a Data Table collects its trials"),
    Sign(4, lambda facts: facts.is_over_pasted_trials, "it is the live cell over a table of pasted trials"),
    Sign(3, lambda facts: facts.names_pasted_trials, "a table of pasted trials is headed like it"),
    Sign(3, lambda facts: facts.summaries > 0, "the author's own summaries read it"),
    Sign(1, lambda facts: min(facts.summaries, 5) / 5),
    Sign(1, lambda facts: facts.is_summarised_in_front),
    Sign(2, lambda facts: facts.heads_a_table and not facts.heads_trials, "it heads a Data Table"),
    Sign(1, lambda facts: facts.is_charted, "a chart shows it"),
    # Where it stands in the model.
    Sign(2.5, lambda facts: facts.share_of_draws, "it depends on most of the draws"),
    Sign(1.5, lambda facts: facts.share_of_candidates, "other results add up to it"),
    Sign(1, lambda facts: facts.is_an_end, "no other result follows from it"),
    Sign(1.5, lambda facts: facts.ends_a_path, "it is the last step of a path"),
    # What it is called, and how it looks.
    Sign(2.5, is_a_bottom_line, "its label names a bottom line"),
    Sign(1.25, lambda facts: is_a_result(facts) and not is_a_bottom_line(facts), "its label names a result"),
    Sign(1.25, lambda facts: bool(_RESULTS_SHEET.search(facts.sheets)), "it stands on a sheet of results"),
    Sign(0.8, lambda facts: facts.is_emphasised, "it is emphasised"),
    Sign(0.5, lambda facts: facts.is_named, "it has a defined name"),
    # Against. A cell that does not vary never leads, whatever its score.
    Sign(-3, lambda facts: facts.is_a_bare_draw),
    Sign(-3, is_a_check),
    Sign(-2.5, lambda facts: facts.is_a_step),
    Sign(-1.5, lambda facts: facts.is_a_flag),
    Sign(-1, lambda facts: not facts.label),
]
_MOST_REASONS = 3
_WORTH_SAYING = 0.75


def is_declared(facts: Facts) -> bool:
    """Whether its author has marked it, or has kept or summed up its trials."""
    return facts.is_marked or facts.heads_trials or facts.is_over_pasted_trials or facts.summaries > 0


def is_surely_a_result(facts: Facts) -> bool:
    return is_declared(facts) or is_a_bottom_line(facts)


def score(facts: Facts) -> float:
    return round(sum(sign.weight * sign.holds(facts) for sign in SIGNS), 6)


def reason(facts: Facts, next_best: Facts) -> str:
    """Its strongest signs, as a sentence. Those that set it apart from the next best come first."""
    held = [sign for sign in SIGNS if sign.words and sign.holds(facts) >= _WORTH_SAYING]
    held.sort(key=lambda sign: (sign.holds(next_best) >= _WORTH_SAYING, -sign.weight))
    words = [sign.words for sign in held[:_MOST_REASONS]]
    return (
        f"It leads because {join_words(words)}."
        if words
        else "It leads because nothing speaks more for another."
    )
