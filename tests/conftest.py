import gc
import os
import shutil
import signal
import sys
from importlib.util import find_spec

import pytest
from hypothesis import settings

# The tests already run on every core. Those of workers and threads ask for their own.
os.environ |= {"LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1"}

# A shell starts a background job with Ctrl-C ignored. The tests of interrupts, and the processes they start, need it.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector would otherwise spend a tenth of the time on what the imports made."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def images():
    """The first image that this process has rendered of each kind of picture."""
    return {}


@pytest.fixture(autouse=True)
def few_small_pictures(request, monkeypatch, images):
    """Rendering takes a tenth of the tests' time. Only those of reports need every image, or need it sharp."""
    if request.path.parent.name == "reports":
        return
    from netplan.reports import writing

    render = writing.render_png

    def first_of_its_kind(picture):
        kind = picture.caption, picture.file
        if kind not in images:
            images[kind] = render(picture)
        return images[kind]

    monkeypatch.setattr(writing, "_DOTS_PER_INCH", 30)
    monkeypatch.setattr(writing, "render_png", first_of_its_kind)


@pytest.fixture(autouse=True)
def no_figures_left_open():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def case_file(tmp_path):
    from tests.support.samples import write_case

    (tmp_path / "small").mkdir()
    return write_case(tmp_path / "small")


@pytest.fixture(params=["cyipopt", "casadi"])
def each_ipopt(request, monkeypatch):
    if not find_spec(request.param):
        pytest.skip(f"{request.param} is not installed")
    monkeypatch.setenv("NETPLAN_IPOPT", request.param)
    return request.param


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
