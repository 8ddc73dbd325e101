import math
import zipfile

import numpy as np
import pytest
from scipy import stats

from tests.helpers import codes, invoke
from tests.workbooks import simulated, stopped, write_model

pytestmark = pytest.mark.usefixtures("here")


def steps(values, weights):
    return stats.rv_discrete(values=(values, np.divide(weights, sum(weights))))


def bins(weights, edges):
    return stats.rv_histogram((weights, edges), density=False)


def at(reference, *probabilities):
    return ",".join(f"{100 * p:g}%,{float(reference.ppf(p))!r}" for p in probabilities)


SIGMA = math.log(5) ** 0.5
TRIANGLE = stats.triang(0.25, 0, 4)
FORMS = {
    "RiskNormal(10,2)": stats.norm(10, 2),
    "RiskUniform(-1,3)": stats.uniform(-1, 4),
    "RiskTriang(0,1,4)": TRIANGLE,
    "RiskPert(0,1,4)": stats.beta(2, 4, 0, 4),
    "RiskPoisson(3)": stats.poisson(3),
    "RiskBinomial(10,30%)": stats.binom(10, 0.3),
    "RiskBernoulli(0.3)": stats.bernoulli(0.3),
    "RiskBeta(2,5)": stats.beta(2, 5),
    "RiskLognorm(1,2)": stats.lognorm(SIGMA, scale=5**-0.5),
    "RiskLognorm2(1,0.5)": stats.lognorm(0.5, scale=math.e),
    "RiskExpon(4)": stats.expon(scale=4),
    f"RiskTrigen({float(TRIANGLE.ppf(0.1))!r},1,{float(TRIANGLE.ppf(0.95))!r},10,95)": TRIANGLE,
    "RiskTrigen(0,1,4,0,100)": TRIANGLE,
    "RiskGamma(2,3)": stats.gamma(2, scale=3),
    "RiskErlang(2,3)": stats.erlang(2, scale=3),
    "RiskWeibull(2,3)": stats.weibull_min(2, scale=3),
    "RiskPearson5(5,3)": stats.invgamma(5, scale=3),
    "RiskBetaGeneral(2,5,10,30)": stats.beta(2, 5, 10, 20),
    "RiskDiscrete({1,2,5},{3,3,1})": steps([1, 2, 5], [3, 3, 1]),
    "RiskDuniform({1;-2;5})": steps([-2, 1, 5], [1, 1, 1]),
    "RiskIntUniform(1,7)": stats.randint(1, 8),
    "RiskCumul(0,10,{1,2,2,4,6},{0,0.2,0.2,0.2,0.7})": bins([0.2, 0, 0.5, 0.3], [1, 2, 4, 6, 10]),
    "RiskCumulD(0,10,{2,6},{0.8,0.3})": bins([0.2, 0.5, 0.3], [0, 2, 6, 10]),
    "RiskGeneral(0,4,{1,3},{7,7})": stats.trapezoid(0.25, 0.75, 0, 4),
    "RiskHistogrm(0,6,{1,3,2})": bins([1, 3, 2], [0, 2, 4, 6]),
    "RiskNegbin(3,0.4)": stats.nbinom(3, 0.4),
    "RiskGeomet(0.3)": stats.geom(0.3, loc=-1),
    "RiskExtvalue(1,2)": stats.gumbel_r(1, 2),
    "RiskLoglogistic(1,2,5)": stats.fisk(5, 1, 2),
    "RiskPareto(5,2)": stats.pareto(5, scale=2),
    "RiskLogistic(1,2)": stats.logistic(1, 2),
    "RiskStudent(5)": stats.t(5),
    f"RiskNormalAlt({at(stats.norm(3, 2), 0.05, 0.95)})": stats.norm(3, 2),
    f'RiskNormalAlt("mu",3,{at(stats.norm(3, 2), 0.975)})': stats.norm(3, 2),
    'RiskNormalAlt("sigma",2,50%,3)': stats.norm(3, 2),
    "RiskUniformAltD(10%,9,75%,2.5)": stats.uniform(0, 10),
    f'RiskTriangAlt({at(TRIANGLE, 0.1)},"m. likely",1,{at(TRIANGLE, 0.9)})': TRIANGLE,
    f'RiskPertAlt("min",0,"M. Likely",1,{at(stats.beta(2, 4, 0, 4), 0.9)})': stats.beta(2, 4, 0, 4),
    f'RiskBetaGeneralAlt({at(stats.beta(2, 5, 1, 9), 0.1, 0.9)},"min",1,"max",10)': stats.beta(2, 5, 1, 9),
    f'RiskLognormAlt({at(stats.lognorm(0.5, 2, 3), 0.1, 0.9)},"loc",2)': stats.lognorm(0.5, 2, 3),
    **{
        f"Risk{name}Alt({at(reference, *(0.1, 0.9, 0.5)[:count])})": reference
        for name, count, reference in [
            ("Lognorm", 2, stats.lognorm(0.5, 0, 3)),
            ("Lognorm", 3, stats.lognorm(0.5, -2, 3)),
            ("Expon", 2, stats.expon(1, 2)),
            ("Gamma", 3, stats.gamma(3, 1, 2)),
            ("Weibull", 3, stats.weibull_min(2, 1, 2)),
            ("Pearson5", 3, stats.invgamma(6, 1, 2)),
            ("Loglogistic", 3, stats.fisk(5, 1, 2)),
            ("Extvalue", 2, stats.gumbel_r(1, 2)),
            ("Logistic", 2, stats.logistic(1, 2)),
            ("Pareto", 2, stats.pareto(5, scale=2)),
        ]
    },
    "RiskNormal(0,1,_xll.RiskShift(10),_xll.RiskTruncate(-1,1))": stats.truncnorm(-1, 1, 10),
    "RiskNormal(0,1,RiskTruncate(,1))": stats.truncnorm(-np.inf, 1),
    "RiskNormal(0,1,RiskTruncate(Z99,1))": stats.truncnorm(-np.inf, 1),
    "RiskNormal(0,1,RiskTruncate(0))": stats.halfnorm(),
    "RiskNormal(0,1,RiskTruncate2(9,12),RiskShift(10))": stats.truncnorm(-1, 2, 10),
    "RiskUniform(0,10,RiskTruncateP(10%,0.6),RiskShift(1))": stats.uniform(2, 5),
    'RiskNormal(10,2,RiskStatic(99),RiskUnits("m"),RiskCategory("Costs"))': stats.norm(10, 2),
}


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form[:40])
def test_each_form_has_its_closed_form_mean_and_percentiles(form):
    write_model({"A1": "x", "B1": f"=_xll.{form}", "B2": '=_xll.RiskOutput("y")+B1'})
    columns, report = simulated(None, "-n", 400)
    reference, exact = FORMS[form], report["variables"][0]["exact"]
    assert exact["mean"] == pytest.approx(reference.mean(), rel=1e-6, abs=1e-9)
    assert list(exact["percentiles"].values()) == pytest.approx(
        reference.ppf([int(key[1:]) / 100 for key in exact["percentiles"]]), rel=1e-6, abs=1e-9
    )
    assert columns["y"].mean() == pytest.approx(reference.mean(), abs=4 * reference.std() / 20)


def link_to(target):
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile("m.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(
        "</sheets>", '</sheets><externalReferences><externalReference r:id="link"/></externalReferences>'
    )
    listing = parts["xl/_rels/workbook.xml.rels"]
    parts["xl/_rels/workbook.xml.rels"] = listing.replace(
        "</Relationships>",
        f'<Relationship Id="link" Type="{relation}/externalLink" Target="externalLinks/externalLink1.xml"/></Relationships>',
    )
    parts["xl/externalLinks/externalLink1.xml"] = "<externalLink/>"
    parts["xl/externalLinks/_rels/externalLink1.xml.rels"] = (
        listing.split("<Relationship ")[0]
        + f'<Relationship Id="a" Type="{relation}/externalLinkPath" Target="{target}" TargetMode="External"/></Relationships>'
    )
    with zipfile.ZipFile("m.xlsx", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


@pytest.mark.parametrize(
    ("prefix", "target", "expected"),
    [
        ("_xll.", None, 1),
        ("", None, 1),
        ("[1]!", "file:///C:/Add-ins/XLRisk.xlam", math.exp(3)),
        ("[1]!", "Risk.xla", 1),
        ("[1]!", "Own.xlam", "neither"),
        ("", "XLRisk.xlam", "could be"),
    ],
)
def test_lognorm_means_what_its_add_in_means(prefix, target, expected):
    write_model({"B1": f"={prefix}RiskLognorm(1,2)", "B2": "=RiskOutput()+B1"})
    if target:
        link_to(target)
    if isinstance(expected, str):
        assert expected in stopped()
    else:
        assert simulated()[1]["variables"][0]["exact"]["mean"] == pytest.approx(expected)


MODEL = {
    "A1": "Base",
    "B1": 10,
    "C1": 2,
    "C2": 4,
    "A3": "Units:",
    "B3": ("=+ROUND(_xll.RiskNormal($B$1*2,spread,_xll.RiskCorrmat(Links,1)),0)", 20),
    "B4": (
        '=RiskUniform(1,C1,RiskName("Unit price"),RiskCorrmat(Links,2))*2+_xll.RiskDiscrete(C1:C2,{1,3})',
        6.5,
    ),
    "B5": ("=_xll.RiskPert(0,1,4,_xll.RiskCorrmat($E$1:$G$3,3))", 1),
    "A6": "Units",
    "B6": ("=B3*B4+B5+_xll.RiskOutput()", 131),
    "B7": ('=_xll.RiskOutput(A1&" case")+B6/B1', 13.1),
    "B8": ("=_xll.RiskMean(B6)+RiskPercentile(B6,0.9)", 250),
    **{"E1": 1, "E2": -0.5, "F2": 1, "E3": 0.3, "F3": 0, "G3": 1},
    "rsklibSimData!A1": "=_xll.RiskNormal(0,1)",
}
NAMES = {
    "spread": "=Model!$C$2",
    "Links": "=Model!$E$1:$G$3",
    "Extra": "=Model!$B$5",
    "RiskNumIterations": "=500",
    "RiskUseFixedSeed": "=TRUE",
    "RiskFixedSeed": "=7",
    "RiskSamplingType": "=3",
}


def test_a_whole_model_runs_as_it_is():
    write_model(MODEL, NAMES)
    columns, report = simulated()
    assert list(columns) == ["Units", "Unit price", "Model!B4", "Extra", "Units 2", "Base case"]
    units, price, bonus, extra, total, case = columns.values()
    assert total == pytest.approx(np.floor(units + 0.5) * (2 * price + bonus) + extra)
    assert case == pytest.approx(total / 10)
    assert stats.spearmanr(np.transpose([units, price, extra])).statistic[0] == pytest.approx(
        [1, -0.5, 0.3], abs=1e-4
    )
    assert [report[key] for key in ("samples", "seed", "measure", "warnings")] == [500, 7, "spearman", []]
    assert (units.mean(), units.std()) == pytest.approx((20, 4), abs=0.05)


def test_the_imported_spec_gives_the_same_numbers_until_it_is_edited(here):
    write_model(MODEL, NAMES)
    assert invoke("import", "m.xlsx", "-o", "m.corr").exit_code == 0
    text = (here / "m.corr").read_text()
    assert invoke("fmt", "--check", "m.corr").exit_code == 0
    assert 'Units ~ Normal(20, 4)\ncell(Units) = "Model!B3#1"' in text
    assert 'cell(Extra) = "Model!B5"' in text
    assert invoke("simulate", "m.xlsx", "m.corr").stdout == invoke("simulate", "m.xlsx").stdout != ""
    edited = simulated(text.replace("Normal(20, 4)", "Normal(40, 4)"))[0]
    assert edited["Units 2"].mean() > 1.9 * simulated()[0]["Units 2"].mean()
    (here / "m.corr").write_text("# edited")
    assert [invoke("import", "m.xlsx", "-o", name).exit_code for name in ("m.corr", "m.xlsx")] == [1, 1]
    assert (here / "m.corr").read_text() == "# edited"


def test_monte_carlo_sampling_is_carried_over():
    write_model(MODEL, NAMES | {"RiskSamplingType": "=2", "RiskUseFixedSeed": "=FALSE"})
    assert [simulated()[1][key] for key in ("sampling", "seed")] == ["random", 0]


def correlated(places, matrix, names=None):
    cells = {
        f"A{row}": f"=RiskNormal(0,1,RiskCorrmat(M,{place}))" for row, place in enumerate(places, start=1)
    }
    write_model(
        cells | matrix | {"A9": "=RiskOutput()+SUM(A1:A8)"}, {"M": "=Model!$E$1:$G$3", **(names or {})}
    )


def test_instances_are_groups_of_their_own_and_a_shared_position_warns():
    correlated(['1,"a"', '2,"a"', '1,"b"', '2,"b"', '2,"B"'], {"E2": 0.6})
    columns, report = simulated()
    achieved = stats.spearmanr(np.transpose(list(columns.values())[:5])).statistic
    assert achieved[[0, 2, 2, 3, 0, 1], [1, 3, 4, 4, 2, 3]] == pytest.approx(
        [0.6, 0.6, 0.6, 1, 0, 0], abs=1e-4
    )
    assert "same-position" in codes(report)


def test_weights_and_fixed_entries():
    correlated(
        [1, 2, 3], {"E2": 0.9, "E3": 0.9, "F3": -0.9, "I2": 100, "I3": 40}, {"M_Weights": "=Model!$I$1:$K$3"}
    )
    pairs = simulated()[1]["correlations"]
    assert [(pair["fixed"], pair["weight"]) for pair in pairs] == [(True, 1), (False, 40), (False, 0.01)]
    assert [pair["achieved"] for pair in pairs] == pytest.approx([0.9, 0.9, 0.62], abs=0.01)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("=RiskOwn(1,2)", "cell Model!B1: RiskOwn is not a function of @RISK that corrspec knows"),
        ("=RiskNormal(0,1,RiskOwn())", "cell Model!B1: RiskOwn is not a property"),
        ("=RiskNormal(0,1,RiskCorrmat(E1:F2,3))", "cell Model!B1: position 3 is outside its matrix"),
        (
            "=RiskNormal(0,1,RiskCorrmat(E1:F2,1))+RiskNormal(0,1,RiskCorrmat(E1:F2,2))",
            "cell Model!E2: Model!B1 2 with Model!B1 is 60, and a correlation must be from -1 to 1",
        ),
        ("=RiskNormal(0,-1)", "cell Model!B1: sd cannot be negative"),
        ("=RiskNormal(0,Z9)", "cell Model!B1: a parameter must be one number, and is empty"),
        ("=RiskNormal(0,1/0)", "#DIV/0!"),
        ("=RiskTriang(0,1)", "takes 3 parameters"),
        ("=RiskTrigen(0,1,2,0.1,0.9)", "from 0 to 100"),
        ('=RiskNormalAlt("mode",1,90%,2)', 'has "mode"'),
    ],
)
def test_what_cannot_be_carried_over_is_refused_with_its_cell_unless_nothing_depends_on_it(formula, cause):
    cells = {"B1": formula, "C1": "=RiskUniform(0,1)", "C2": "=C1+1", "E2": 60}
    write_model(cells | {"B2": "=RiskOutput()+B1"})
    assert cause in stopped()
    if "E2: " not in cause:
        write_model(cells | {"B2": "=RiskOutput()+C1"})
        assert "input-left-out" in codes(simulated()[1])


def test_an_output_cannot_depend_on_a_finished_run():
    write_model({"B1": "=RiskNormal(0,1)", "B2": "=RiskOutput()+B1-RiskMean(B1)"})
    assert "cell Model!B2: RiskMean reports on a finished run" in stopped()


def test_saved_values_are_checked_downstream_of_the_draws():
    write_model(MODEL | {"B6": ("=B3*B4+B5+_xll.RiskOutput()", 140)}, NAMES)
    assert "cell Model!B6: it works out to 131 here, and was saved as 140" in stopped()


def test_a_model_saved_without_its_add_in_runs_with_a_warning():
    write_model({"B1": ("=_xll.RiskNormal(0,1)", "#NAME?"), "B2": ("=_xll.RiskOutput()+B1", "#NAME?")})
    assert codes(simulated()[1]) == ["no-saved-values"]


def test_a_workbook_without_risk_functions_needs_a_spec():
    write_model({"B1": "=1+1"})
    assert "Give a spec" in stopped()
