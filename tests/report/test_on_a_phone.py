"""Reports as Chromium lays them out at a phone's width."""

from pathlib import Path

import numpy as np
import pytest

CUT_OFF = (
    "[...document.querySelectorAll('html, .Grid div')].filter(e => e.scrollWidth > e.clientWidth).length"
)
LINES_OF_EACH = """cells => cells.map(cell => {
    const text = new Range();
    text.selectNodeContents(cell);
    return text.getClientRects().length;
})"""


@pytest.fixture
def phone(browser):
    with browser.new_context(viewport={"width": 390, "height": 844}) as context:
        page = context.new_page()

        def opened(path):
            page.goto(Path(path).resolve().as_uri())
            return page

        yield opened


def test_the_cameras_report_is_not_cut_off(cli, phone):
    assert cli("demo", "camera", "--out", "camera").status == 0
    (report,) = Path("camera").glob("*.html")
    page = phone(report)
    assert page.locator(".Grid td").count() > 30 and page.evaluate(CUT_OFF) == 0


def test_a_certificate_keeps_each_value_with_its_uncertainty(cli, phone):
    x = np.linspace(0, 1200, 13)
    for name, bow_um in {"found": 22, "left": 2}.items():
        rows = np.c_[x, bow_um * np.sin(np.pi * x / 1200), np.full(13, 0.5)]
        np.savetxt(
            f"{name}.csv", rows, "%g", ",", header="position_mm,deviation_um,uncertainty_um", comments=""
        )
    line = 'error = "EYX"\nfile = "found.csv"\nleft_file = "left.csv"\ntolerance_um = 15'
    Path("job.toml").write_text(f'[machine]\nname = "{"Mill" * 30}"\n[[line]]\n{line}\n')
    assert cli("job", "report", ".", "--report", "c.html").status == 0
    page = phone("c.html")
    assert page.locator(".Grid td.number", has_text="±").evaluate_all(LINES_OF_EACH) == [1, 1]
    assert page.evaluate(CUT_OFF) == 0
    assert page.get_by_text("a positive value is the tool lying towards +Y").is_visible()
