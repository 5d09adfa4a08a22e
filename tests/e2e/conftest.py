import pytest

from support.browser import chromium, watched_page
from support.demo import demo_running


@pytest.fixture(scope="module")
def demo():
    with demo_running() as running:
        running.link("demo")
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, demo):
    with watched_page(browser, demo.address) as watched:
        yield watched
