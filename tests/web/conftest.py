import contextlib

import pytest

import rectiline
from rectiline.web.serving import serve

SHORT = {"feed": 6000, "lines": "EYX", "x_stations": "0:200:50", "repeats": 2, "tolerance": 20}


class Fitter:
    """Someone at a page, who goes by its words."""

    def __init__(self, page, touches):
        self.page, self._touches = page, touches

    def press(self, *names, role="button"):
        for name in names:
            button = self.page.get_by_role(role, name=name, exact=True)
            button.tap() if self._touches else button.click()

    def turn_to(self, screen):
        self.press(screen, role="link")

    def sees(self, text, within="body"):
        found = self.page.locator(within).get_by_text(text).filter(visible=True).first
        return found.inner_text()


@pytest.fixture
def visit(browser):
    """Open a link, on a laptop or on a phone. No script may fail, and nothing may come from elsewhere."""
    faults = []

    def opened(link, phone=False):
        size = {"width": 390, "height": 844} if phone else {"width": 1280, "height": 800}
        page = stack.enter_context(browser.new_context(viewport=size, has_touch=phone)).new_page()
        page.set_default_timeout(90_000)
        home = ("/".join(link.split("/")[:3]), "data:", "blob:")
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(home) or faults.append(request.url))
        page.goto(link)
        return Fitter(page, phone)

    with contextlib.ExitStack() as stack:
        yield opened
    assert faults == []


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Start a server. Its links for viewers are on a second address of the loopback."""
    monkeypatch.chdir(tmp_path)

    def start(*folder, shared=False, **options):
        try:
            listen = f"127.0.0.{2 if shared else 1}:0"
            return stack.enter_context(serve(*folder, listen=listen, **options))
        except rectiline.DeviceError:
            if shared:
                pytest.skip("this system's loopback has no second address")
            raise

    with contextlib.ExitStack() as stack:
        yield start


@pytest.fixture
def short_job(tmp_path):
    """Make a job of one short line, whose head needs no warming up."""

    def make(**answers):
        usual = {"machine": "sim://?eyx_um=400", "source": "sim://?speed=1000", **SHORT}
        folder = rectiline.new_job(tmp_path / "job", **usual | answers).folder
        path = folder / "job.toml"
        path.write_text(path.read_text().replace("[instrument]", "[instrument]\nwarm_up_min = 0"))
        return folder

    return make


@pytest.fixture
def table_job(tmp_path):
    """Make a job whose one line is a table: a parabola of that height over 1000 mm."""

    def make(name, bow_um, more=""):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        rows = "".join(f"{mm},{bow_um * (1 - (mm / 500 - 1) ** 2):.4f}\n" for mm in range(0, 1001, 50))
        (folder / "x.csv").write_text(f"position_mm,deviation_um\n{rows}")
        line = '[[line]]\nerror = "EYX"\nfile = "x.csv"\ntolerance_um = 15\n'
        (folder / "job.toml").write_text(f'{more}\n[machine]\nname = "Mill"\n{line}')
        return folder

    return make
