import os
import re
import sys

import numpy as np
import pytest

import corrspec
from corrspec.render.page.document import page_html, write_page
from corrspec.render.page.thresholds import ladder
from scripts.chromium import find_chromium

NAMES = ("<b>x</b>", "</script><!-- &amp;")
SPEC = f"""`{NAMES[0]}` ~ Normal(10, 2); k ~ Poisson(3); corr(`{NAMES[0]}`, k) = 0.5
count = k + 1
`{NAMES[1]}` = `{NAMES[0]}` + k
"""


@pytest.fixture(scope="module")
def sample():
    return corrspec.sample(SPEC, n=1000)


@pytest.mark.parametrize("rows", [101, 200, 1234, 20_000])
def test_a_ladder_gives_the_rounded_fraction_at_every_value(rows):
    values = np.sort(np.random.default_rng(rows).normal(size=rows).round(2))
    thresholds = np.concatenate([values, values - 1e-9])
    counts = np.searchsorted(values, thresholds, "right")
    kept = ladder(values, 100)
    assert len(kept) == 100
    assert (np.searchsorted(kept, thresholds, "right") == (200 * counts + rows) // (2 * rows)).all()


def test_a_run_gives_the_same_bytes_and_more_rows_no_more(sample):
    assert page_html(sample) == page_html(corrspec.sample(SPEC, n=1000))
    small, large = (page_html(corrspec.sample("x ~ Normal(0, 1); y = 2 * x", n=n)) for n in (10_000, 100_000))
    assert abs(len(large) - len(small)) < 2000


def test_in_a_browser(sample, tmp_path):
    if not (program := find_chromium()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    write_page(path := tmp_path / "report.html", sample)
    with sync_playwright() as playwright:
        page, requests, errors = playwright.chromium.launch(executable_path=program).new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".chart .cartesianlayer").count() == page.locator(".chart").count() > 4
        assert any(NAMES[0] in text for text in page.locator(".ytick").all_text_contents())
        assert set(NAMES) <= set(page.locator("td").all_text_contents())
        assert page.locator("main b").count() == 0

        for name in ("count", NAMES[1]):
            panel = page.locator(".threshold", has=page.locator("label strong", has_text=name))
            box, output = panel.locator("[type=text]"), panel.locator("output")
            seen = set()
            for act, argument in (
                (box.fill, repr(float(sample[name].min()))),
                (panel.locator("[type=range]").press, "ArrowRight"),
                (
                    lambda place, panel=panel: panel.locator(".chart").last.click(position=place),
                    {"x": 200, "y": 90},
                ),
            ):
                act(argument)
                seen.add(value := float(box.input_value()))
                count = (sample[name] <= value).sum()
                assert output.inner_text().startswith(f"is {count / 10:.2f}%")
                assert f"{count:,} of 1,000" in output.inner_text()
            assert len(seen) == 3
        box.fill("1,5")
        assert "type a number" in output.inner_text()
    assert (requests, errors) == ([path.as_uri()], [])


def test_a_notebook_gets_text_and_styles_of_its_own(sample):
    shown = sample._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in shown and "<b>" not in shown and "script>" not in shown
    selectors = ",".join(re.findall(r"^(.*) \{", shown.split("</style>")[0], re.MULTILINE)).split(",")
    assert all(selector.strip().startswith(".corrspec-report ") for selector in selectors)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(sample, library, monkeypatch):
    convert = getattr(sample, f"to_{library}")
    frame = convert()
    assert list(frame.columns) == sample.names
    assert np.array_equal(frame.to_numpy(), sample.values)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=f"pip install {library}"):
        convert()
