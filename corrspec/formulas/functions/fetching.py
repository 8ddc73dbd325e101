"""Functions that fetch data from outside the formulas. What the workbook last fetched stands for their cell."""

from corrspec.formulas.compiling.declaration import RangeOrArray, function
from corrspec.formulas.errors import Unsupported

_FETCHING = (
    *("STOCKHISTORY", "GETPIVOTDATA", "WEBSERVICE", "RTD", "FIELDVALUE", "_FV", "IMAGE"),
    *("CUBEVALUE", "CUBEMEMBER", "CUBEMEMBERPROPERTY", "CUBERANKEDMEMBER", "CUBEKPIMEMBER", "CUBESET"),
    *("CUBESETCOUNT", "TRANSLATE", "DETECTLANGUAGE", "COPILOT", "IMPORTTEXT", "IMPORTCSV"),
    "__XLUDF.DUMMYFUNCTION",  # Google Sheets saves GOOGLEFINANCE and its other own functions so.
)


def _declare(name: str) -> None:
    @function(name, fetches=True)
    def fetch(*_: RangeOrArray) -> None:
        raise Unsupported(
            f"{name} fetches data, which corrspec cannot do. Give that call a cell of its own, and save the workbook in Excel."
        )


for _name in _FETCHING:
    _declare(_name)
