from typer.testing import CliRunner

from corrspec.cli.app import app
from tests.helpers import ROOT


def test_a_page_replaces_an_earlier_file(here):
    (page := here / "report.html").write_text("earlier")
    model, spec = ROOT / "workbooks" / "cash_flow.xlsx", ROOT / "samples" / "cash_flow.corr"
    result = CliRunner().invoke(app, ["simulate", str(model), str(spec), "-n", "100", "-o", "report.html"])
    assert result.exit_code == 0
    assert "<h1>Simulation review: cash flow</h1>" in page.read_text(encoding="utf-8")
