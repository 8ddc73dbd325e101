"""Analytic Solver, ModelRisk and Crystal Ball."""

import math

import numpy as np
import pytest
from scipy import stats

from corrspec import api
from corrspec.addins.dialects import crystal_ball, psi, vose
from tests.helpers import codes, invoke
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")


def steps(values, weights):
    return stats.rv_discrete(values=(values, np.divide(weights, sum(weights))))


def bins(weights, edges):
    return stats.rv_histogram((weights, edges), density=False)


class Clipped:
    def __init__(self, base, low, high):
        self.ppf = lambda p: np.clip(base.ppf(p), low, high)


PERT, LOGNORMAL = stats.beta(2, 4, 0, 4), stats.lognorm(math.log(5) ** 0.5, scale=5**-0.5)
BY_LOG = stats.lognorm(0.5, scale=math.e)
# A # stands before the parameter that is made random in one of the runs.
FORMS = [
    ("PsiNormal VoseNormal CB.Normal", "#10,2", stats.norm(10, 2)),
    ("PsiUniform VoseUniform CB.Uniform", "-1,#3", stats.uniform(-1, 4)),
    ("PsiTriangular VoseTriangle CB.Triangular", "0,#1,4", stats.triang(0.25, 0, 4)),
    ("PsiPert VosePERT CB.BetaPERT", "0,#1,4", PERT),
    ("VoseModPERT", "0,1,4,#8", stats.beta(3, 7, 0, 4)),
    ("VosePERTAlt", f"{PERT.ppf(0.1)},#1,{PERT.ppf(0.8)},0.1,0.8", PERT),
    ("VoseModPERT", "0,#1,4", PERT),
    ("VoseTriangleAlt", f"{0.4**0.5},#1,{4 - 2.4**0.5},0.1,0.8", stats.triang(0.25, 0, 4)),
    ("VoseNormalAlt", f"#10,0.5,{stats.norm(10, 2).ppf(0.9)},0.9", stats.norm(10, 2)),
    ("VoseLogUniform", "1,#100", stats.loguniform(1, 100)),
    ("VoseStudent3", "#10,2,4", stats.t(4, 10, 2**0.5)),
    ("VoseHypergeo", "#5,8,20", stats.hypergeom(20, 8, 5)),
    ("VoseCumulD", "0,#4,{1,2},{0.8,0.5}", bins([0.2, 0.3, 0.5], [0, 1, 2, 4])),
    ("VoseRelative", "0,#4,{1},{3}", stats.triang(0.25, 0, 4)),
    ("PsiLogNormal VoseLognormal CB.Lognormal", "#1,2", LOGNORMAL),
    ("PsiLogNorm2 VoseLognormalE CB.Lognormal2", "#1,0.5", BY_LOG),
    (
        "VoseLognormalAlt",
        f"{BY_LOG.ppf(0.1) + 2},0.1,{BY_LOG.ppf(0.8) + 2},0.8,#2",
        stats.lognorm(0.5, 2, math.e),
    ),
    ("CB.Lognormal", "4,2,,,,#3", stats.lognorm(math.log(5) ** 0.5, 3, 5**-0.5)),
    ("CB.Lognormal2", "1,0.5,,,,#3", stats.lognorm(0.5, 3, math.e)),
    ("PsiExponential VoseExpon", "#4", stats.expon(scale=4)),
    ("CB.Exponential", "#4", stats.expon(scale=0.25)),
    ("PsiGamma PsiErlang VoseGamma VoseErlang", "2,#3", stats.gamma(2, scale=3)),
    ("CB.Gamma", "#1,3,2", stats.gamma(2, 1, 3)),
    ("PsiWeibull VoseWeibull", "#2,3", stats.weibull_min(2, scale=3)),
    ("CB.Weibull", "#1,3,2", stats.weibull_min(2, 1, 3)),
    ("PsiBeta VoseBeta", "#2,5", stats.beta(2, 5)),
    ("PsiBetaGen VoseBeta4", "2,5,#1,4", stats.beta(2, 5, 1, 3)),
    ("CB.Beta", "2,5,#4", stats.beta(2, 5, 0, 4)),
    ("CB.Beta2", "#1,4,2,5", stats.beta(2, 5, 1, 3)),
    ("VosePareto", "#5,2", stats.pareto(5, scale=2)),
    ("CB.Pareto", "#2,5", stats.pareto(5, scale=2)),
    ("PsiChiSquare VoseChiSq", "#5", stats.chi2(5)),
    ("PsiStudent VoseStudent", "#5", stats.t(5)),
    ("CB.StudentT", "1,2,#5", stats.t(5, 1, 2)),
    ("PsiLogistic CB.Logistic", "#1,2", stats.logistic(1, 2)),
    ("PsiMaxExtreme CB.MaxExtreme", "#1,2", stats.gumbel_r(1, 2)),
    ("PsiMinExtreme CB.MinExtreme", "#1,2", stats.gumbel_l(1, 2)),
    ("PsiIntUniform VoseIntUniform CB.DiscreteUniform", "1,#6", stats.randint(1, 7)),
    ("VoseStepUniform", "2,#8,3", steps([2, 5, 8], [1, 1, 1])),
    ("PsiBernoulli VoseBernoulli CB.YesNo", "#0.3", stats.bernoulli(0.3)),
    ("PsiBinomial VoseBinomial", "10,#0.3", stats.binom(10, 0.3)),
    ("CB.Binomial", "#0.3,10", stats.binom(10, 0.3)),
    ("PsiPoisson VosePoisson CB.Poisson", "#3", stats.poisson(3)),
    ("PsiGeometric VoseGeometric", "#0.3", stats.geom(0.3, -1)),
    ("CB.Geometric", "#0.3", stats.geom(0.3)),
    ("PsiNegBinomial VoseNegBin", "3,#0.4", stats.nbinom(3, 0.4)),
    ("CB.NegBinomial", "0.4,#3", stats.nbinom(3, 0.4, 3)),
    ("PsiDiscrete VoseDiscrete", "#{1,5,9},{1,2,5}", steps([1, 5, 9], [1, 2, 5])),
    ("PsiDisUniform VoseDUniform CB.Custom", "#{1;5;9}", steps([1, 5, 9], [1, 1, 1])),
    ("CB.Custom", "#{1,1;5,2;9,5}", steps([1, 5, 9], [1, 2, 5])),
    ("CB.Custom", "#{0,1,1;1,4,3}", bins([1, 3], [0, 1, 4])),
    ("CB.Custom", "#{0,1,1;2,4,3}", bins([1, 0, 3], [0, 1, 2, 4])),
    ("PsiCumul VoseCumulA", "0,#4,{1,2},{0.5,0.75}", bins([2, 1, 1], [0, 1, 2, 4])),
    ("PsiHistogram VoseHistogram", "0,#4,{1,3}", bins([1, 3], [0, 2, 4])),
    ("PsiNormal", "0,1,PsiTruncate(#-1,2)", stats.truncnorm(-1, 2)),
    ("PsiNormal", '0,1,PsiTruncate(#0),PsiBaseCase(3),PsiUnits("m")', stats.halfnorm()),
    ("PsiNormal", "0,1,PsiShift(#5),PsiTruncate(-1,2,1)", stats.truncnorm(-1, 2, 5)),
    ("PsiUniform", "0,#10,PsiTruncate(0.1,0.6,3)", stats.uniform(1, 5)),
    ("PsiUniform", "0,10,PsiTruncateP(#0.1,0.6)", stats.uniform(1, 5)),
    ("PsiNormal", "0,1,PsiCensor(#-1,0.5)", Clipped(stats.norm, -1, 0.5)),
    ("VoseNormal", "0,1,,VoseXBounds(#-1,2),VoseShift(5)", stats.truncnorm(-1, 2, 5)),
    ("VoseUniform", "0,10,,VosePBounds(#0.1,0.6)", stats.uniform(1, 5)),
    ("VoseRiskEvent", "#0.25,VoseUniformObject(0,8)", Clipped(stats.uniform(-24, 32), 0, 8)),
    ("VoseRiskEvent", "0.25,VoseUniformObject(0,#8)", Clipped(stats.uniform(-24, 32), 0, 8)),
    ("CB.Normal", "0,1,#-1,2", stats.truncnorm(-1, 2)),
    ("CB.Normal", "#0,1,,1", stats.truncnorm(-np.inf, 1)),
]
CALLS = [(f"{name}({given})", law) for names, given, law in FORMS for name in names.split()]


def run(cells, trials=200, names=None):
    write_model(cells, names)
    return simulated(None, "-n", trials, "--seed", 1)


def outputs(**formulas):
    return {f"Z{row}": f'=PsiOutput("{name}")+{text}' for row, (name, text) in enumerate(formulas.items(), 1)}


@pytest.fixture
def runs(monkeypatch):
    found, original = [], api.simulate_model
    monkeypatch.setattr(api, "simulate_model", lambda model: found.append(original(model)) or found[-1])
    return found


def test_every_distribution_has_a_case():
    tried = {name.upper() for names, _, _ in FORMS for name in names.split()}
    for table in (psi, vose, crystal_ball):
        assert {table.DIALECT.prefix + short for short in table.DISTRIBUTIONS} <= tried


@pytest.mark.parametrize("prefix", ["Psi", "Vose", "CB."])
@pytest.mark.parametrize("parameter", ["", "(0*A1+1)*"], ids=["constant", "random"])
def test_each_draw_has_one_trial_in_each_stratum_of_its_closed_form(prefix, parameter):
    calls = [(text, law) for text, law in CALLS if text.startswith(prefix)]
    cells = {f"B{row}": "=_xll." + text.replace("#", parameter) for row, (text, _) in enumerate(calls, 1)}
    marks = outputs(**{f"y{row}": f"B{row}" for row in range(1, len(calls) + 1)})
    columns, _ = run({"A1": "=RAND()", **cells, **marks}, 101)
    edges = np.clip(np.arange(102) / 101, 1e-12, 1 - 1e-12)
    for row, (text, law) in enumerate(calls, 1):
        found, ends = np.sort(columns[f"y{row}"]), law.ppf(edges)
        assert ((ends[:-1] - 1e-6 <= found) & (found <= ends[1:] + 1e-6)).all(), text


def test_a_confirmed_reading_does_not_warn():
    calls = (
        "PsiNormal(0,1,PsiShift(1))+VosePERT(0,1,2)+CB.Gamma(0,1,2)+PsiGeometric(0.5)+PsiNegBinomial(2,0.5)"
        "+VoseGeometric(0.5)+VoseNegBin(2,0.5)+VoseCumulA(0,2,{1},{0.3})+VoseHistogram(0,1,{1,2})+PsiStudent(4)"
    )
    cells = {"B1": f"={calls}+C1", "C1:C2": "{=VoseCopulaBiNormal(0.5)}", **outputs(y="B1")}
    assert "unconfirmed-meaning" not in codes(run(cells)[1])


@pytest.mark.parametrize(
    "cells",
    [
        {"B1": "=PsiNormal(0,1,PsiShift(1),PsiTruncate(0,2))"},
        {"B1": "=PsiMaxExtreme(0,1)"},
        {"B1": "=PsiChiSquare(3)"},
        {"B1": "=VoseExpon(2)"},
        {"B1": "=VoseWeibull(2,3)"},
        {"B1": "=RAND()*PsiOptParam(1,5,3)"},
        {"B1": "=PsiNormal(C1,1)", "C1": "=PsiSenParam(1,5)"},
        {"B1": "=VoseAggregateMC(3,VoseUniformObject(0,9),1,5)"},
        {"B1": "=RiskResample(2,{1,2},RiskLibrary(1,2))"},
        {"B1": "=RAND()", "C1": "=RiskData(Z1,3)"},
    ],
)
def test_an_unconfirmed_one_warns_once(cells):
    assert codes(run(cells | outputs(y="B1"))[1]).count("unconfirmed-meaning") == 1


def test_the_newer_prefix_of_analytic_solver():
    columns, report = run({"B1": "=_xldudf_PSINORMAL(100,10)", "B2": "=2*B1", "B3": "=_xldudf_PSIOUTPUT(B2)"})
    assert [output["cell"] for output in report["outputs"]] == ["Model!B2"]
    assert columns["Model!B2"].mean() == pytest.approx(200, abs=0.1)


def test_a_parameter_without_a_base_case_stays_where_it_was_saved():
    cells = {"A1": ("=PsiSenParam(1,5)", 4), "A2": "=10*PsiOptParam(2,5)", **outputs(y="A1+A2+0*RAND()")}
    assert set(run(cells)[0]["y"]) == {24}


def test_the_optional_arguments_of_modelrisk():
    marks = outputs(y="VoseSimTable({1,2},9)*VoseAggregateMC(2,VoseBernoulliObject(0.5),0.25,0.5,10)")
    columns, report = run(marks)
    assert (set(columns["y"]), len(report["scenarios"])) == ({20.5, 20.75, 21}, 2)


@pytest.mark.parametrize(
    ("copula", "both_extreme"),
    [
        ("Gauss(0.5,#)", 0.26),
        ("Gauss(D1:E2,#)", 0.26),
        ("Student(0.5,#,2)", 0.43),
        ('Student(D1:E2,#,2,"a")', 0.43),
    ],
)
def test_the_copulas_of_analytic_solver(copula, both_extreme):
    cells = {f"B{row}": f"=PsiUniform(0,1,PsiCopula{copula.replace('#', str(row))})" for row in (1, 2)}
    columns, report = run(cells | {"D1": 1, "D2": 0.5, "E2": 1, **outputs(a="B1", b="B2")}, 20_000)
    assert stats.spearmanr(columns["a"], columns["b"]).statistic == pytest.approx(0.5, abs=1e-3)
    assert (columns["b"][columns["a"] > 0.95] > 0.95).mean() == pytest.approx(both_extreme, abs=4 * 0.016)
    assert "unconfirmed-meaning" in codes(report)


def test_names_and_marks():
    cells = {
        "B1": '=_xll.PsiNormal(0,1,_xll.PsiName("first"))',
        "B2": '=_xll.CB.Normal(0,1,,,"second")',
        "B3": '=_xll.VoseInput("third")+_xll.VoseNormal(0,1)',
        **{"A3": "third", "A5": "double", "B5": "=2*B1", "A6": "triple", "B6": "=3*B2"},
        "D9": "=_xll.PsiOutput(B5:B6)",
        "B8": '=_xll.VoseOutput("total","kg")+B1+B3',
    }
    columns, _ = run(cells)
    assert set(columns) == {"first", "second", "third", "double", "triple", "total"}
    assert columns["triple"] == pytest.approx(3 * columns["second"])
    assert columns["total"] == pytest.approx(columns["first"] + columns["third"])


def test_a_correlation_matrix_holds_for_constant_and_random_parameters():
    cells = {"D1": 1, "D2": 0.7, "E1": 0.7, "E2": 1, "A1": "=RAND()"}
    cells |= {
        "B1": "=PsiNormal(0,1,PsiCorrMatrix(D1:E2,1))",
        "B2": "=PsiGamma(2+0*A1,1,PsiCorrMatrix(D1:E2,2))",
    }
    columns, _ = run(cells | outputs(x="B1", y="B2"), 1000)
    assert stats.spearmanr(columns["x"], columns["y"])[0] == pytest.approx(0.7, abs=0.03)


def test_statistics_are_figures_of_the_run(runs):
    asked = {
        "PsiMean(Z1) VoseSimMean(Z1) CB.GetForeStatFN(Z1,2)": np.mean,
        'PsiMean("y")': np.mean,
        "PsiStdDev(Z1) VoseSimStdev(Z1) CB.GetForeStatFN(Z1,5)": stats.tstd,
        "PsiVariance(Z1) VoseSimVariance(Z1) CB.GetForeStatFN(Z1,6)": stats.tvar,
        "PsiMin(Z1) VoseSimMin(Z1) CB.GetForeStatFN(Z1,10)": np.min,
        "PsiMax(Z1) VoseSimMax(Z1) CB.GetForeStatFN(Z1,11)": np.max,
        "PsiRange(Z1) CB.GetForeStatFN(Z1,12)": np.ptp,
        "PsiMedian(Z1) CB.GetForeStatFN(Z1,3)": np.median,
        "PsiPercentile(Z1,0.9) PsiPtoX(Z1,0.9) PsiPercentileD(Z1,0.1) PsiQtoX(Z1,0.1)": lambda y: np.quantile(
            y, 0.9
        ),
        "VoseSimPercentile(Z1,0.9) CB.GetForePercentFN(Z1,90)": lambda y: np.quantile(y, 0.9),
        "PsiTarget(Z1,2) PsiXtoP(Z1,2) VoseSimProbability(Z1,2)": lambda y: np.mean(y <= 2),
        "PsiTargetD(Z1,2) PsiXtoQ(Z1,2)": lambda y: np.mean(y > 2),
        "PsiMean(Z1,,,,PsiTruncate(2))": lambda y: y[y >= 2].mean(),
        "PsiCorrelation(Z1,Z2)": lambda y: stats.pearsonr(y, np.log(y))[0],
        "PsiSpearmanRho(Z1,Z2)": lambda y: 1,
        "CB.GetForeStatFN(Z1,1)": len,
        "CB.GetForeStatFN(Z1,7)": stats.skew,
        "CB.GetForeStatFN(Z1,8)": lambda y: stats.kurtosis(y) + 3,
        "CB.GetForeStatFN(Z1,9)": lambda y: stats.variation(y, ddof=1),
        "CB.GetForeStatFN(Z1,13)": stats.sem,
        "PsiCVaR(Z1,0.9) VoseSimCVaRp(Z1,0.1) CB.GetCertaintyFN(Z1,1) CB.GetForeStatFN(Z1,4)": lambda y: None,
    }
    calls = [(text, measure) for texts, measure in asked.items() for text in texts.split()]
    cells = {f"D{row}": f"=_xll.{text}" for row, (text, _) in enumerate(calls, 1)}
    columns, _ = run({"B1": "=PsiNormal(0,1)", **cells, **outputs(y="EXP(B1)", z="1*B1")})
    figures = {figure.cell: figure.value for figure in runs[0].runs.chosen.figures}
    for row, (text, measure) in enumerate(calls, 1):
        assert figures.get(f"Model!D{row}") == pytest.approx(measure(columns["y"])), text


def test_what_draws_nothing_has_its_closed_form():
    expected = {
        **{
            "PsiTheoMean(B1)": 4,
            "PsiTheoVariance(B1)": 3,
            "PsiTheoStdDev(B1)": 3**0.5,
            "PsiTheoMedian(B1)": 4,
        },
        **{"PsiTheoMin(B1)": 1, "PsiTheoMax(B1)": 7, "PsiTheoRange(B1)": 6},
        **{"PsiTheoPercentile(B1,0.25)": 2.5, "PsiTheoPercentileD(B1,0.25)": 5.5},
        **{"PsiTheoTarget(B1,2.5)": 0.25, "PsiTheoTargetD(B1,2.5)": 0.75},
        **{"VoseMean(B2)": 4, "VoseVariance(B2)": 3, "VoseStDev(B2)": 3**0.5},
        **{"PsiSenParam(1,9,4)": 4, "PsiOptParam(1,9,5)": 5},
        "VoseNormal(100,10,0.95)": stats.norm.ppf(0.95, 100, 10),
        "VoseUniform(0,10,0.5,VoseXBounds(2,4))": 3,
        "VoseRiskEvent(0.2,B2,0.9)": 4,
    }
    cells = {"B1": "=PsiUniform(1,7)", "B2": ("=VoseUniformObject(1,7)", "VoseUniform(1,7)")}
    marks = outputs(
        trial="0*B1+PsiCurrentTrial()", **{f"y{n}": f"0*B1+{text}" for n, text in enumerate(expected)}
    )
    columns, _ = run(cells | marks, 20)
    assert list(columns["trial"]) == list(range(1, 21))
    for index, (text, value) in enumerate(expected.items()):
        assert columns[f"y{index}"] == pytest.approx(value), text


@pytest.mark.parametrize("call", ["PsiSimParam({10,30,20})", "VoseSimTable({10,30,20})"])
def test_a_list_gives_scenarios(call, runs):
    write_model({"B1": f"={call}", "B2": "=PsiUniform(0,1)", **outputs(y="B1+B2+100*PsiCurrentSim()")})
    columns, _ = simulated(None, "-n", 50)
    assert len(runs[0].runs.scenarios) == 3
    assert (columns["y"] // 1 == 110).all()


def test_an_aggregate_draws_each_claim_afresh_with_the_trials_own_parameters():
    cells = {"A1": "m", "B1": "=VoseDUniform({0,100})", "B2": ("=VoseNormalObject(B1,1)", "VoseNormal(0,1)")}
    marks = outputs(
        four="VoseAggregateMC(4,B2)", some="VoseAggregateMC(VosePoisson(3),VoseUniformObject(0,2))"
    )
    columns, _ = run(cells | marks, 2000)
    assert stats.kstest(columns["four"] - 4 * columns["m"], stats.norm(0, 2).cdf).pvalue > 1e-3
    assert columns["some"].mean() == pytest.approx(3, abs=4 * 2 / 2000**0.5)
    assert columns["some"].var() == pytest.approx(4, abs=4 * 0.15)


def test_copulas_join_draws_through_u():
    cells = {"D1": 1, "D2": -0.5, "E1": -0.5, "E2": 1}
    cells |= {"A1:A3": "{=VoseCopulaMultiClayton(2)}", "A5:B5": "{=VoseCopulaBiNormal(0.5)}"}
    cells |= {"A7:A8": "{=VoseCopulaMultiNormal(D1:E2)}"}
    marks = outputs(
        **{f"y{cell}": f"VoseNormal(0,1,{cell})" for cell in ("A1", "A3", "A5", "B5", "A7", "A8")}
    )
    columns, _ = run(cells | marks, 2000)
    for first, second, tau in (("yA1", "yA3", 1 / 2), ("yA5", "yB5", 1 / 3), ("yA7", "yA8", -1 / 3)):
        assert stats.kendalltau(columns[first], columns[second])[0] == pytest.approx(tau, abs=4 * 0.013)
        assert stats.kstest(columns[second], "norm").pvalue > 1e-3
    both_low = np.mean((columns["yA1"] < stats.norm.ppf(0.1)) & (columns["yA3"] < stats.norm.ppf(0.1)))
    assert both_low == pytest.approx(199**-0.5, abs=4 * 0.006)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("_xll.PsiMetalog(1,2)", "PsiMetalog is not a function of Analytic Solver"),
        ("_xll.VoseCopulaBiFrank(2)", "not a function of ModelRisk"),
        ('PsiNormal(0,1,PsiCopula("clayton",2))', "PsiCopula is not a property"),
        ("PsiNormal(0,1,PsiTruncate(-1,1,2))", "type 1"),
        ("PsiNormal(0)", "takes 2 parameters"),
        ("PsiSimParam(1,5)", "List its values"),
        ("CB.Gamma(2,3)", "takes 3 parameters"),
        ("CB.Binomial(10,0.3)", "must be"),
        ("VoseStepUniform(0,10,3)", "whole number of steps"),
        ("VoseRiskEvent(0.5,7)", "needs a distribution"),
        ("VoseCopulaMultiClayton(2)", "array formula"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cell(formula, cause):
    write_model({"A1": "x", "B1": f"={formula}", "A2": "y", "B2": "=2*B1"})
    message = " ".join(stopped().split())
    assert cause in message
    assert "B1" in message


def test_a_workbooks_own_function_may_start_like_an_add_ins():
    cells = {"A1": "x", "B1": "=RAND()", **outputs(y="PsiToBar(B1)+PsiMax(B1)")}
    own = "=_xlfn.LAMBDA(_xlpm.p,_xlpm.p*2)"
    columns, _ = run(cells, names={"PsiToBar": own, "PsiMax": own})
    assert columns["y"] == pytest.approx(4 * columns["x"])
    write_model(cells | outputs(y="PsiToBar(B1)"))
    message = stopped()
    assert "PsiToBar" in message
    assert "Analytic Solver" not in message


@pytest.mark.parametrize(
    ("trace", "names"), [({"CB_DATA_!A1": "x"}, {}), ({}, {"CB_" + "0f" * 16: "=Model!$B$1"})]
)
def test_stored_assumptions_warn_and_alone_are_refused(trace, names):
    assert "stored-assumptions" in codes(
        run({"B1": "=CB.Normal(0,1)", "B2": "=2*B1", **trace}, names=names)[1]
    )
    write_model({"B1": 5, "B2": "=2*B1", "B3": "=_xll.CB.GetForeStatFN(B2,2)", **trace}, names)
    assert "Crystal Ball's stored assumptions" in " ".join(stopped().split())


def test_the_old_format_is_refused_with_the_way_forward(tmp_path):
    (path := tmp_path / "old.xls").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600))
    result = invoke("simulate", path)
    assert result.exit_code == 1
    assert "old .xls format" in result.stderr
    assert "save a copy as .xlsx" in result.stderr
