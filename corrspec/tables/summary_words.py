"""What a row's label says about whether the row sums up others. No list is complete, so this is one piece of evidence."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Literal

from corrspec.core.names import name_key

SummaryStatistic = Literal["sum", "mean", "median", "min", "max", "count", "spread", "percentile"]


class Strength(IntEnum):
    LIKELY = 1
    """Data can have it too: Max, Total station, SD."""
    CLOSING = 2
    """A summary at either end of a table. In the middle, Total may be a company and Average a grade."""
    CERTAIN = 3


@dataclass(frozen=True)
class Wording:
    statistic: SummaryStatistic
    strength: Strength
    rest: str = ""
    """The other words: "east" for East Total."""


def plain_words(text: str) -> str:
    """Without case, accents and punctuation."""
    if text.isascii():
        return " ".join(re.findall(r"\w+", text.lower()))
    letters = (
        char for char in unicodedata.normalize("NFD", name_key(text)) if not unicodedata.combining(char)
    )
    return " ".join(re.findall(r"\w+", unicodedata.normalize("NFC", "".join(letters))))


_LISTS: dict[tuple[SummaryStatistic, Strength], str] = {
    (
        "sum",
        Strength.CERTAIN,
    ): """totals, grand total, grand totals, subtotal, subtotals, sub total, sum total,
        overall total, summe, gesamtsumme, zwischensumme, endsumme, gesamtergebnis, insgesamt, gesamtbetrag,
        total général, sous total, totaux, total geral, gran total, suma total, totale complessivo,
        totale generale, subtotale, eindtotaal, subtotaal, totalsumma, delsumma, i alt, yhteensä, ogółem,
        suma końcowa, celkem, celkový součet, összesen, végösszeg, genel toplam, ara toplam, итого, всего,
        общий итог, всього, σύνολο, 合計, 合计, 総計, 总计, 總計, 小計, 小计, 합계, 총계, 소계, المجموع, الإجمالي, סה״כ, tổng cộng""",
    ("sum", Strength.CLOSING): """total, sum, gesamt, somme, totale, somma, totaal, suma, soma, summa, totalt,
        razem, součet, spolu, ukupno, skupaj, kokku, toplam, jumlah, итог, сумма, разом, общо, कुल, รวม, σ, ∑""",
    (
        "sum",
        Strength.LIKELY,
    ): """all, overall, combined, tot, ttl, ytd, cumulative, net, gross, result, ergebnis,
        alle, ensemble, tous, todos, som, tổng, 計, 集計, 汇总, 요약""",
    ("mean", Strength.CERTAIN): """weighted average, grand average, overall average, arithmetic mean,
        mittelwert, medelvärde, keskiarvo, 平均値, 平均值""",
    (
        "mean",
        Strength.CLOSING,
    ): """average, avg, mean, durchschnitt, moyenne, promedio, gemiddelde, genomsnitt,
        gennemsnit, gjennomsnitt, průměr, átlag, ortalama, среднее, rata rata, 平均, 평균, المتوسط""",
    (
        "mean",
        Strength.LIKELY,
    ): "ave, av, media, mittel, schnitt, medel, średnia, ø, expected, expectation, ev",
    ("median", Strength.CLOSING): "median, médiane, mediana, mediaan, медиана, 中央値, 中位数",
    ("min", Strength.LIKELY): "min, minimum, minimo, lowest, smallest, минимум, мин, 最小, 最小値, 最小值",
    (
        "max",
        Strength.LIKELY,
    ): "max, maximum, máximo, massimo, highest, largest, максимум, макс, 最大, 最大値, 最大值",
    (
        "count",
        Strength.LIKELY,
    ): """count, n, number, observations, obs, anzahl, nombre, aantal, antal, recuento,
        cuenta, conteggio, contagem, количество, 件数, 個数, 计数""",
    (
        "spread",
        Strength.CERTAIN,
    ): """standard deviation, std dev, st dev, stdev, stddev, stdevp, stdev s, stdev p,
        std deviation, standard dev, standard error, std error, std err, standardabweichung, écart type,
        desviación estándar, desviación típica, desvio padrão, deviazione standard, standaarddeviatie,
        стандартное отклонение, 標準偏差, 标准差""",
    ("spread", Strength.LIKELY): "sd, s d, std, stabw, sigma, variance, var, varianz, range",
    ("percentile", Strength.LIKELY): "percentile, quartile, quantile, perzentil, percentil",
}
_WORDINGS = {
    plain_words(word) or word.strip(): Wording(*kind)
    for kind, words in _LISTS.items()
    for word in words.split(",")
}
_WORDS = {word for phrase in _WORDINGS for word in phrase.split()}
# Some languages join their words: Gesamtkosten, Jahressumme, 東京合計.
_JOINED = re.compile(
    r"(?:gesamt|totaal)(.+)|(.+?)(?:summe|totaal|summa|合計|合计|小計|小计|総計|总计|集計|汇总|합계|소계)"
)
_LONGEST_LABEL = 80


@lru_cache(maxsize=65_536)
def wording(label: str) -> Wording | None:
    if len(label) > _LONGEST_LABEL:
        return None
    text = plain_words(label) or label
    if text in _WORDINGS:
        return _WORDINGS[text]
    if re.fullmatch(r"p ?(5|10|25|50|75|90|95|99)", text):
        return Wording("percentile", Strength.LIKELY)
    words = text.split()
    if _WORDS.isdisjoint(words) and not _JOINED.fullmatch(text):
        return None
    found = [
        (_WORDINGS[phrase], " ".join(words[:start] + words[start + size :]))
        for size in (2, 1)
        for start in range(len(words) - size + 1)
        if len(phrase := " ".join(words[start : start + size])) > 2 and phrase in _WORDINGS
    ]
    if found:
        best, rest = max(found, key=lambda item: item[0].strength)
        is_certain = (best.statistic, best.strength) == ("sum", Strength.CERTAIN)
        return Wording(best.statistic, Strength.CERTAIN if is_certain else Strength.LIKELY, rest)
    joined = _JOINED.fullmatch(text)
    return Wording("sum", Strength.LIKELY, (joined[1] or joined[2]).strip()) if joined else None


@lru_cache(maxsize=1024)
def names_a_total(label: str) -> bool:
    """Whether a word in it says so outright, unlike All or Net."""
    return _names(label, "sum") or bool(_JOINED.fullmatch(plain_words(label)))


def names_an_average(label: str) -> bool:
    return _names(label, "mean")


def _names(label: str, statistic: SummaryStatistic) -> bool:
    text = plain_words(label) or label
    found = filter(None, map(_WORDINGS.get, (text, *text.split())))
    return any(says.statistic == statistic and says.strength > Strength.LIKELY for says in found)
