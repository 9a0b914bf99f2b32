import shutil

import httpx
import pytest
import schemathesis
from playwright.sync_api import sync_playwright

from tests.support.contract import furnish, routes_of
from tests.support.needs import need
from tests.support.servers import Installation


def test_the_document_is_valid_and_needs_no_key(operator):
    document = httpx.get(f"{operator.url}/openapi.json", timeout=90, verify=False).json()
    schemathesis.openapi.from_dict(document).validate()
    ids = [route.operation["operationId"] for route in routes_of(operator)]
    assert len(set(ids)) == len(ids)


@pytest.mark.parametrize("query", [{}, {"unknown": "1"}], ids=["plain", "with a warning"])
def test_every_json_body_has_an_example_that_is_answered_as_documented(tmp_path, mongo, query):
    with Installation(tmp_path, mongo) as site:
        site.serve()
        document = schemathesis.openapi.from_url(f"{site.operator.url}/openapi.json")
        made = furnish(site.operator.new_business(uid="demo"))
        for route in routes_of(site.operator):
            if "application/json" in route.content:
                assert route.examples(), str(route)
                if route.path.endswith("/reopen"):
                    site.operator.finalize(made["batches"])
                for example in route.examples():
                    answer = site.operator.http.request(
                        route.method, route.url(made), json=example, params=query or None
                    )
                    assert answer.is_success, (str(route), answer.text)
                    assert str(answer.status_code) in route.operation["responses"]
                    document[route.path][route.method].validate_response(answer)


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(None if chromium else "Chromium is not installed")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium) as browser,
    ):
        yield browser.new_page()


def test_the_docs_page_works_with_nothing_from_another_host(operator, page):
    foreign, failures = [], []

    def only_ours(route):
        if route.request.url.startswith(f"{operator.url}/"):
            route.continue_()
        else:
            foreign.append(route.request.url)
            route.abort()

    page.route("**/*", only_ours)
    page.on("response", lambda answer: answer.ok or failures.append(answer.url))
    page.on("pageerror", failures.append)
    page.set_default_timeout(90_000)
    page.goto(f"{operator.url}/docs")
    operation = page.locator('[id$="create_batch_activities"] .opblock-summary-control')
    page.locator(".opblock").first.wait_for()
    # With this many routes, the page draws only those that are in view.
    for _ in range(100):
        if operation.count():
            break
        page.mouse.wheel(0, 400)
        page.wait_for_timeout(50)
    operation.click()
    page.get_by_text("Dryer electricity").first.wait_for()
    assert page.locator(".errors-wrapper").count() == 0
    assert (foreign, failures) == ([], [])
