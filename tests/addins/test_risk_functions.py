"""@RISK's rarer distributions, its other inputs, its time series and its statistics."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from corrspec.addins.workbook_calls import AddInWorkbook
from corrspec.formulas.book import ModelBook
from corrspec.workbook.detecting.naming import Namer
from corrspec.workbook.running.cell_figures import StatisticsFigures
from tests.helpers import codes
from tests.workbook.importing.test_risk_models import at, bins
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")


def alt(name, reference, *probabilities):
    """Its first value is the parameter that a test may make random."""
    first, value, rest = at(reference, *probabilities).split(",", 2)
    return {f"{name}Alt({first},{value}@,{rest})": reference.cdf}


# Distribution functions. An @ follows the parameter that is made random.
FORMS = {
    "DoubleTriang(0,4@,10,0.76)": lambda x: np.where(
        x < 4, 0.76 * (x / 4) ** 2, 1 - 0.24 * ((10 - x) / 6) ** 2
    ),
    "BetaSubj(0,2@,20/7,10)": stats.beta(2, 5, 0, 10).cdf,
    "Chisq(3@)": stats.chi2(3).cdf,
    "Pareto2(2@,5)": lambda x: 1 - (2 / (x + 2)) ** 5,
    "Erf(2@)": stats.norm(0, 8**-0.5).cdf,
    "Tnormal(1@,2,-1,5)": stats.truncnorm(-1, 2, 1, 2).cdf,
    "Tlognorm(1@,2,0,1)": lambda x: (own := stats.lognorm(np.log(5) ** 0.5, 0, 5**-0.5)).cdf(x) / own.cdf(1),
    "Invgauss(2@,3)": lambda x: (
        stats.norm.cdf((3 / x) ** 0.5 * (x / 2 - 1))
        + np.exp(3) * stats.norm.cdf(-((3 / x) ** 0.5) * (x / 2 + 1))
    ),
    "Pearson6(2@,5,3)": lambda x: stats.beta(2, 5).cdf(x / (x + 3)),
    "Rayleigh(2@)": lambda x: 1 - np.exp(-(x**2) / 8),
    "Laplace(1,2@)": stats.laplace(1, 2**0.5).cdf,
    "Cauchy(1,2@)": stats.cauchy(1, 2).cdf,
    "Levy(1,2@)": lambda x: 2 * stats.norm.sf((2 / (x - 1)) ** 0.5),
    "F(3@,9)": stats.f(3, 9).cdf,
    "ExtvalueMin(1@,2)": lambda x: 1 - np.exp(-np.exp((x - 1) / 2)),
    "Frechet(1,2,5@)": lambda x: np.exp(-(((x - 1) / 2) ** -5)),
    "FatigueLife(1,2@,0.5)": lambda x: stats.norm.cdf((((x - 1) / 2) ** 0.5 - (2 / (x - 1)) ** 0.5) / 0.5),
    "Dagum(1,2,5@,3)": lambda x: (1 + ((x - 1) / 2) ** -5) ** -3,
    "Burr12(1,2,5@,3)": lambda x: 1 - (1 + ((x - 1) / 2) ** 5) ** -3,
    "JohnsonSB(1,2,3@,7)": lambda x: stats.norm.cdf(1 + 2 * np.log((x - 3) / (7 - x))),
    "JohnsonSU(1@,2,3,4)": lambda x: stats.norm.cdf(1 + 2 * np.arcsinh((x - 3) / 4)),
    "Kumaraswamy(2@,3,1,5)": lambda x: 1 - (1 - ((x - 1) / 4) ** 2) ** 3,
    "Reciprocal(1@,100)": lambda x: np.log10(x) / 2,
    "HypSecant(1,2@)": lambda x: 2 / np.pi * np.arctan(np.exp(np.pi * (x - 1) / 4)),
    "Splice(RiskUniform(0,2@),RiskUniform(0,4),1)": bins([0.5, 0.75], [0, 1, 4]).cdf,
    "Splice(RiskUniform(0,2),RiskUniform(0,4),1@)": bins([0.5, 0.75], [0, 1, 4]).cdf,
    "Vary(100@,-10,30)": stats.triang(0.25, 90, 40).cdf,
    "Vary(-100@,-10,30)": stats.triang(0.75, -130, 40).cdf,
    'Vary(5@,-1,3,1,8,"Pert")': stats.beta(2, 4, 4, 4).cdf,
    'Vary(5,1@,7,2,,"Uniform")': stats.uniform(1, 6).cdf,
    "Histogrm(0,6@,{1,3,2})": bins([1, 3, 2], [0, 2, 4, 6]).cdf,
    "Cumul(0,10@,{2,6},{0.2,0.7})": bins([0.2, 0.5, 0.3], [0, 2, 6, 10]).cdf,
    "Trigen(0,1@,4,0,100)": stats.triang(0.25, 0, 4).cdf,
    "Normal(0@,1,RiskTruncate(-1,1),RiskShift(10))": stats.truncnorm(-1, 1, 10).cdf,
    "Uniform(0,10@,RiskTruncateP(0.1,0.6))": stats.uniform(1, 5).cdf,
    'Normal(1@,2,RiskCollect(),RiskFit("a","b"),RiskLibrary(1,"c"),RiskIsDate(TRUE),RiskSeed(1,5))': stats.norm(
        1, 2
    ).cdf,
    **alt("Normal", stats.norm(1, 2), 0.1, 0.9),
    **alt("Triang", stats.triang(0.25, 0, 4), 0.1, 0.5, 0.9),
    **alt("Gamma", stats.gamma(3, 1, 2), 0.1, 0.5, 0.9),
    **alt("ExtvalueMin", stats.gumbel_l(1, 2), 0.1, 0.9),
    **alt("Cauchy", stats.cauchy(1, 2), 0.1, 0.9),
    **alt("Laplace", stats.laplace(1, 2), 0.1, 0.9),
    **alt("Rayleigh", stats.rayleigh(1, 2), 0.1, 0.9),
    **alt("Levy", stats.levy(1, 2), 0.1, 0.9),
    **alt("HypSecant", stats.hypsecant(1, 2), 0.1, 0.9),
}


def outputs_of(formulas, cells=None, trials=200):
    marked = {f"B{row}": f'=RiskOutput("y{row}")+{text}' for row, text in enumerate(formulas, start=1)}
    write_model(marked | (cells or {}))
    columns, report = simulated(None, "-n", trials)
    return [columns[f"y{row + 1}"] for row in range(len(marked))], report


@pytest.mark.parametrize("nudge", ["", "+$D$1"], ids=["constant", "random"])
def test_each_distribution_has_one_value_in_each_stratum_of_its_closed_form(nudge):
    formulas = [f"Risk{form}".replace("@", nudge) for form in FORMS]
    found, report = outputs_of(formulas, {"D1": "=RiskBernoulli(0.5)*1E-9"})
    for (form, cdf), values in zip(FORMS.items(), found, strict=True):
        assert cdf(np.sort(values)) * 200 == pytest.approx(np.arange(200) + 0.5, abs=0.501), form
    assert "unconfirmed-meaning" in codes(report)


def test_each_trial_has_its_own_parameters():
    formulas = [
        "D1",
        "RiskJohnsonSB(1,2,D1,D1+1)",
        "RiskKumaraswamy(2,3,D1,D1+1)",
        "RiskVary(D1,0,1,1)",
        "RiskSplice(RiskUniform(D1,D1+1),RiskUniform(D1,D1+1),D1+0.5)",
        "RiskUniformAlt(10%,D1+0.1,90%,D1+0.9)",
        "RiskResample(2,E1:E2)",
        "RiskResample(1,F1:F50)",
        "RiskUniform(D1,D1+1,RiskLock())",
        "RiskTheoMax(E3)",
    ]
    cells = {"D1": "=RiskUniform(0,1000)", "E1": "=D1+0.1", "E2": "=D1+0.9", "E3": "=RiskUniform(-1,D1+0.5)"}
    (base, *found), _ = outputs_of(formulas, cells | {f"F{row}": "=D1+0.5" for row in range(1, 51)}, 50)
    assert np.all(np.abs(np.array(found) - base - 0.5) <= 0.5)


def test_lists_counts_and_locks():
    formulas = [
        *(f"RiskResample({method},D1:D20)" for method in (1, 2, 3)),
        "RiskHypergeo(2,1,4)",
        "RiskCollect()+RiskHistogrm(3,3,{1,2})",
        "RiskBinomial(9,0.7,RiskLock())",
        "RiskTriang(0,1,5,RiskShift(1),RiskLock())",
        "RiskNormal(0,1,RiskLock(),RiskStatic(7))",
    ]
    data = [(7 * row) % 20 for row in range(20)]
    (in_order, *drawn, count, a, b, c, d), _ = outputs_of(
        formulas, {f"D{row}": value for row, value in enumerate(data, start=1)}, 20
    )
    assert list(in_order) == data
    assert [sorted(values) for values in drawn] == [sorted(data)] * 2
    assert count.mean() == 0.5
    assert [set(values) for values in (a, b, c, d)] == [{3}, {6}, {3}, {7}]


def test_a_list_in_order_fails_where_it_runs_out():
    (values,), _ = outputs_of(["RiskResample(1,{5,6,7,8,9,10,11,12})"], trials=10)
    assert list(np.isnan(values)) == [False] * 8 + [True] * 2


def test_make_input_is_one_input_and_display_properties_are_quiet():
    write_model(
        {
            "B1": '=RiskMakeInput(RiskBernoulli(0.5)*RiskUniform(10,20),RiskName("Fire"),RiskUnits("m"))',
            "B2": '=RiskOutput("y",,,RiskIsDate(FALSE),RiskIsDiscrete(TRUE),RiskSixSigma(1,2,3,0,6))+2*B1',
            "B3": "=RiskCpk(B2)+RiskSemiVariance(B2)+RiskCIMean(B2,0.9)",
        }
    )
    columns, report = simulated()
    assert list(columns) == ["Fire", "y"]
    assert columns["y"] == pytest.approx(2 * columns["Fire"])
    assert columns["Fire"].mean() == pytest.approx(7.5, abs=4 * 7.8 / len(columns["y"]) ** 0.5)
    assert set(codes(report)) <= {"no-saved-values"}


# The mean and the variance of the second step.
SERIES = {
    "AR1(100,40,0.8,490)": (100 + 0.64 * 390, 1600 * 1.64),
    "AR1(100,RiskDuniform({30,50}),0.8,490)": (100 + 0.64 * 390, 1700 * 1.64),
    "MA1(5,2,0.5,9)": (5, 5),
    "ARMA11(0,1,0.5,0.3,4,10)": (2.5, 1.64),
    "GBM(0.1,0.4)": (0.02, 0.16),
    "BMMR(1,2,0.5,11)": (1 + 10 / np.e, 4 * (1 - np.exp(-2))),
    "ARCH1(1,2,0.2,4)": (1, 2 + 0.2 * 3.8),
    "GARCH11(1,2,0.2,0.5,4,2)": (1, 2 + 0.7 * 5.8),
}


def test_time_series_have_their_moments():
    cells = {f"D{row}:F{row}": f"=Risk{form}" for row, form in enumerate(SERIES, start=1)}
    cells |= {"D2:F2": "=RiskAR1(100,H1,0.8,490)", "H1": "=RiskDuniform({30,50})"}
    found, report = outputs_of([f"E{row + 1}" for row in range(len(SERIES))], cells, 4000)
    for (form, (mean, variance)), values in zip(SERIES.items(), found, strict=True):
        squares = (values - mean) ** 2
        assert values.mean() == pytest.approx(mean, abs=4 * stats.sem(values)), form
        assert squares.mean() == pytest.approx(variance, abs=4 * stats.sem(squares)), form
    assert "unconfirmed-meaning" in codes(report)


def figures_of(formulas):
    cells = {f"F{row}": f"=Risk{text}" for row, text in enumerate(formulas, start=1)}
    (y, z, count), _ = outputs_of(["RiskGamma(3,2)", "B1^2+RiskNormal(0,9)", "RiskDuniform({0,10})"], cells)
    trials = {"y1": y, ("Model", 1, 2): y, ("Model", 2, 2): z, ("Model", 3, 2): count}
    meanings = AddInWorkbook(ModelBook.read(Path("m.xlsx")))
    figures = StatisticsFigures(meanings, Namer(meanings.graph), {}).of(
        lambda target, _: (str(target), trials[target])
    )
    values = {figure.cell: figure.value for figure in figures}
    return y, z, [values[f"Model!{cell}"] for cell in cells]


def test_statistics_of_a_run():
    expected = {
        "Variance(B1)": lambda y, z: y.var(ddof=1),
        "Min(B1)": lambda y, z: min(y),
        'Max("y1")': lambda y, z: max(y),
        "Range(B1,1)": lambda y, z: max(y) - min(y),
        "Skewness(B1)": lambda y, z: 200 / 199 / 198 * sum(stats.zscore(y, ddof=1) ** 3),
        "Kurtosis(B1)": lambda y, z: 3 + stats.kstat(y, 4) / stats.kstat(y, 2) ** 2,
        "MeanAbsDev(B1)": lambda y, z: np.mean(abs(y - y.mean())),
        "StdErrOfMean(B1)": lambda y, z: stats.sem(y),
        "PtoX(B1,0.3)": lambda y, z: np.quantile(y, 0.3),
        "QtoX(B1,0.3)": lambda y, z: np.quantile(y, 0.7),
        "PercentileD(B1,0.1)": lambda y, z: np.quantile(y, 0.9),
        "Percentile(B3,0.5)": lambda y, z: 0,
        "Percentile(B3,0.501)": lambda y, z: 10,
        "Mode(B3,RiskTruncate(5))": lambda y, z: 10,
        "XtoP(B1,4)": lambda y, z: np.mean(y <= 4),
        "XtoQ(B1,4)": lambda y, z: np.mean(y > 4),
        "TargetD(B3,0)": lambda y, z: 0.5,
        "Mean(B1,RiskTruncateP(0.95,))": lambda y, z: np.sort(y)[-10:].mean(),
        "Correl(B1,B2,1)": lambda y, z: stats.pearsonr(y, z).statistic,
        "Correl(B1,B2,2)": lambda y, z: stats.spearmanr(y, z).statistic,
        "Data(B1,7)": lambda y, z: y[6],
    }
    y, z, found = figures_of(expected)
    assert dict(zip(expected, found, strict=True)) == pytest.approx(
        {text: own(y, z) for text, own in expected.items()}
    )


def test_theoretical_statistics_work_during_a_run():
    gamma = stats.gamma(3, scale=2)
    expected = {
        **{"Mean(D1)": 6, "StdDev(D1)": 12**0.5, "Variance(D1)": 12, "Mode(D1)": 4},
        **{"Skewness(D1)": 2 / 3**0.5, "Kurtosis(D1)": 5, "Min(D2)": 1, "Max(D2)": 5, "Range(D2)": 4},
        **{"Mode(D2)": 2, "Mode(D3)": 3, "Skewness(D3)": 3.5**-0.5, "Kurtosis(RiskStudent(10))": 4},
        **dict.fromkeys(
            ["Percentile(D1,0.9)", "PtoX(D1,0.9)", "PercentileD(D1,0.1)", "QtoX(D1,0.1)"], gamma.ppf(0.9)
        ),
        **dict.fromkeys(["Target(D1,4)", "XtoP(D1,4)"], gamma.cdf(4)),
        **dict.fromkeys(["TargetD(D1,4)", "XtoQ(D1,4)"], gamma.sf(4)),
        **dict.fromkeys(["Kurtosis(RiskStudent(3))", "Max(D1)", "PtoX(D3,2)", "Mode(RiskUniform(0,1))"], -1),
    }
    cells = {"D1": "=RiskGamma(3,2)", "D2": "=RiskTriang(1,2,5)", "D3": "=RiskPoisson(3.5)"}
    found, _ = outputs_of([f"IFERROR(RiskTheo{text},-1)+0*D1" for text in expected], cells, 10)
    assert {text: values[0] for text, values in zip(expected, found, strict=True)} == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ('RiskVary(1,-5,5,0,5,"Normal")', "which percentiles"),
        ("RiskResample(4,{1,2})", "1, 2 or 3"),
        ("RiskBetaSubj(0,2,6,10)", "between the mode and the middle"),
        ("RiskGBM(0,1,RiskTSTransform(1,0))", "RiskTSTransform is not a property"),
        ("RiskNormal(0,1,RiskCopula(D1:D2,1))", "RiskCopula is not a property"),
        ("RiskMakeInput(C1,RiskShift(1))", "cannot be truncated"),
        ('RiskNormal(0,1,RiskDepC("a",2))', "from -1 to 1"),
        ('RiskNormal(0,1,RiskIndepC("a"))+RiskNormal(0,1,RiskIndepC("A"))', "already"),
    ],
)
def test_refusals_name_the_cell(formula, cause):
    write_model({"B1": f"={formula}", "C1": "=RiskNormal(0,1)", "B2": "=RiskOutput()+B1+C1"})
    assert cause in (message := stopped()) and "Model!B1" in message
