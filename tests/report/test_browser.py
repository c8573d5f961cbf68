import pytest
from mornings import plant, replan
from support import FIXTURES, ORDERS

import changeover as co


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report, and afterwards asserts that it raised no error and asked for no other file."""
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 900}), []
    url = (tmp_path / "plan.html").as_uri()
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda request: request.url == url or trouble.append(request.url))

    def show(result):
        co.write(result, tmp_path / "plan.html")
        page.goto(url)
        return page

    yield show
    page.close()
    assert trouble == []


def drawn(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('gantt').toDataURL()")


def two_jobs(second="B"):
    model = co.Model()
    model.add_machine("M")
    model.add_job("A", duration=50, due=50, family="f")
    model.add_job(second, duration=50, due=70, family="g")
    return co.solve(model.build(), "greedy")


def hover(page, share):
    box = page.locator("#gantt").bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    return " ".join(page.locator("#tip").inner_text().split())


def test_hover_tells_of_the_bar_under_the_pointer(show):
    page = show(two_jobs())
    assert hover(page, 0.25).startswith("A")
    assert hover(page, 0.75).replace(" ", "") == "BMachineMFamilygStart50End100Due70Lateby30"
    page.mouse.move(0, 0)
    assert page.locator("#tip").is_hidden()


def test_zoom_and_drag(show):
    page = show(two_jobs())
    whole = drawn(page)
    page.click("#zoom-in")
    assert drawn(page) != whole
    assert page.inner_text("#range") == "25 to 76"
    hover(page, 0.9)
    page.mouse.down()
    hover(page, 0.1)
    page.mouse.up()
    assert hover(page, 0.25).startswith("B")
    page.click("#fit")
    assert drawn(page) == whole
    hover(page, 0.5)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => document.getElementById('range').textContent != '0 to 101'")


def test_search_and_colours(show):
    page = show(co.solve(co.read(ORDERS), "greedy"))
    whole = drawn(page)
    assert page.inner_text("#range").startswith("Mon 1 Mar 06:00 to")
    page.fill("#search", "4107")
    assert page.inner_text("#found") == "2 operations found"
    assert drawn(page) != whole
    page.fill("#search", "nothing")
    assert page.inner_text("#found") == "No operations found"
    page.fill("#search", "")
    page.click("#fit")
    page.select_option("#colour", "late")
    assert drawn(page) != whole
    assert "on time" in page.inner_text("#legend")


def test_markup_in_a_name_stays_text(show):
    name = "</script><img src=x onerror=alert(1)>"
    page = show(two_jobs(name))
    assert hover(page, 0.75).startswith(name)
    assert (page.locator("img").count(), page.inner_text("#late button")) == (0, name)


def test_a_replan_shows_its_changes_and_the_old_places(show):
    page = show(replan(plant(jobs="ABCD"), now=10, move_cost=1))
    assert page.locator("#moves tbody tr").count() == 2
    assert page.locator("#promises tbody tr").count() == 4
    assert "past" in page.locator("#legend").inner_text()
    plain = drawn(page)
    page.check("#old")
    assert drawn(page) != plain
    page.select_option("#colour", "change")
    assert "moved" in page.locator("#legend").inner_text()
    page.locator("#gantt").scroll_into_view_if_needed()
    assert "WasM,35" in hover(page, 0.9).replace(" ", "")


def test_hover_tells_who_holds_a_resource_and_who_shares_a_batch(show):
    page = show(co.solve(co.read(FIXTURES / "problem-v1-side-rules.json")))
    box = page.locator("#loads").bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + box["height"] / 2)
    assert page.locator("#tip").inner_text().split() == ["fitters:", "1", "of", "1", "1A1", "on", "Press"]
    box = page.locator("#gantt").bounding_box()
    page.mouse.move(box["x"] + 0.85 * box["width"], box["y"] + 0.75 * box["height"])
    assert "With" in page.locator("#tip").inner_text()


def test_a_late_job_tells_why(show):
    page = show(two_jobs())
    assert page.locator("#why").is_hidden()
    assert page.inner_text("#late td:last-child") == "A busy machine"
    plain = drawn(page)
    page.click("#late button")
    told = " ".join(page.inner_text("#why").split())
    assert told.startswith("Why B is late It is complete at 100, 30 after 70.")
    assert "M first runs A 50" in told
    assert drawn(page) != plain


def test_the_dispatch_lists_print_one_machine_to_a_page(browser, tmp_path):
    co.write(co.solve(co.read(ORDERS), "greedy"), tmp_path / "plan.html")
    with browser.new_page() as page:
        page.goto((tmp_path / "plan.html").as_uri())
        page.evaluate("window.print = () => {}")
        page.click("#print")
        assert page.locator("#lists h1").all_text_contents() == [own.name for own in co.read(ORDERS).machines]
        assert "run time" in page.locator("#lists th").all_text_contents()
        assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 5
