"""Slips of the hand, and what the page shows on a small laptop, in Chromium."""

import re

import pytest
from boards import JOBS, TABLES, drop_files, hold, point
from erp import SAMPLES, Erp
from pages import download, expect, told, what_if
from support import ORDERS, folder

import changeover as co
from changeover.cli import main

pytestmark = pytest.mark.slow
_DROP_FOLDER = """([name, files]) => {
  const entries = files.map(([name, text]) => ({ name, isFile: true, file: (done) => done(new File([text], name)) }));
  const entry = { name, isDirectory: true };
  entry.createReader = () => ({ readEntries: (done) => done(entries.splice(0, 100)) });
  const dataTransfer = { types: ["Files"], files: [new File([], name)], items: [{ webkitGetAsEntry: () => entry }] };
  dispatchEvent(Object.assign(new Event("drop"), { dataTransfer }));
}"""
_PAINTED = """() => {
  const texts = [], own = CanvasRenderingContext2D.prototype.fillText;
  CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
    texts.push(text);
    own.call(this, text, ...rest);
  };
  chart.draw();
  return texts;
}"""


def version(page):
    return page.evaluate("lastTurn.then(() => board.state.version)")


def is_cut(page, selector):
    return page.locator(selector).evaluate("(own) => own.scrollWidth > own.clientWidth")


@pytest.mark.parametrize("sample", SAMPLES)
def test_ten_mornings_in_a_row(visit, serve, tmp_path, sample):
    erp = Erp(sample, tmp_path)
    page = visit(serve())
    drop_files(page, erp.export())
    page.fill("#seconds", "1")
    page.click("#solve")
    told(page, "Solved")
    for day in range(11):
        page.click("#save")
        orders, plan, result = (download(page, file, tmp_path) for file in ("problem.xlsx", "plan.xlsx", "plan.json"))
        page.keyboard.press("Escape")
        assert main(["check", str(orders), str(plan)]) == 0, day
        result = co.read_result(result)
        assert all(e.past or result.clock.moment(e.start) >= erp.now for e in result.schedule)
        if day == 10:
            return
        drop_files(page, erp.next_morning(result))
        expect(page.locator("#orders-new")).to_contain_text(f"N{erp.days}0")
        page.fill("#confirm [name=now]", erp.now.isoformat(timespec="minutes"))
        page.click("#take-over")
        told(page, "Replanned")
        expect(page.locator("#tab-compare")).to_contain_text(f"N{erp.days}0")
        if page.locator("#badge.bad").count():  # On a busy machine, one second may not mend a wait behind running work.
            page.fill("#seconds", "10")
            page.click("#replan")
            page.fill("#seconds", "1")
        expect(page.locator("#badge")).to_have_class("badge good")
        page.click("#keep")
        told(page, "Kept")
        if day % 3 == 1:
            machine, begin, end = erp.some_stop()
            times = {"start": begin.isoformat(timespec="minutes"), "end": end.isoformat(timespec="minutes")}
            what_if(page, "A machine stops", tick=machine, **times)
            told(page, f"Stopped {machine}")
            page.click("#replan")
            told(page, "Replanned")
            page.click("#keep")
            told(page, "Kept")


def test_new_orders_lead_to_the_morning_and_not_to_solve(page, tmp_path):
    what_if(page, "A machine stops", tick="Drill", start="2027-03-02T06:00", end="2027-03-02T08:00")
    told(page, "Stopped Drill")
    page.fill("#search", "A")
    page.click("#zoom-in")
    drop_files(page, *folder(tmp_path, **TABLES | {"jobs": JOBS + "D,1,1,Saw 2,pine,\n"}).iterdir())
    told(page, "confirm the time")
    expect(page.locator("button.main:visible")).to_have_text("Take over and replan")
    page.locator("#offers").get_by_label("Stopped Drill").uncheck()
    page.click("#only-take-over")
    told(page, "left behind")
    expect(page.locator("#search")).to_have_value("")
    expect(page.locator("#overview")).to_have_class("whole")


def test_the_tip_says_where_a_bar_lands_or_that_it_is_refused(page):
    hold(page, "C.2", hours=-3)
    expect(page.locator("#tip")).to_contain_text("C.2 stays where it is. Its earlier step C.1 runs until")
    expect(page.locator("#gantt")).to_have_class(re.compile("refused"))
    page.mouse.move(*point(page, "C.2", "Saw 1"))
    page.keyboard.press("Escape")
    page.mouse.up()
    hold(page, "A.2", hours=3)
    expect(page.locator("#tip")).to_contain_text(re.compile("LandsMon 1 Mar 10:00Why.*takes the place behind B.2"))


def test_a_wobble_and_a_drop_on_the_side_panel_change_nothing(page):
    x, y = point(page, "B.2")
    for target in ((x + 4, y + 2), (1150, y)):
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(*target, steps=4)
        page.mouse.up()
    told(page, "B.2 was let go beside the chart")
    assert version(page) == 1


def test_a_drag_that_begins_before_the_last_is_drawn_is_carried_out(page):
    held = []
    page.route("**/api/edit/move", lambda route: held.append(route), times=1)
    hold(page, "A.1", "Saw 2")
    page.mouse.up()
    hold(page, "C.2", hours=1)
    held[0].continue_()
    told(page, "Moved A.1")
    page.mouse.move(*point(page, "C.1", "Drill", 3))
    page.mouse.up()
    told(page, "Moved C.2")


def test_after_a_typed_move_the_keys_are_the_charts(page):
    page.mouse.click(*point(page, "C.2"))
    page.fill("#move [name=at]", "2027-03-02T07:00")
    page.keyboard.press("Enter")
    told(page, "Moved C.2")
    page.keyboard.press("Control+z")
    told(page, "Undone: Moved C.2")
    page.keyboard.press("Enter")
    expect(page.locator("#move select")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#gantt")).to_be_focused()


def test_a_double_click_is_one_action(visit, serve, tmp_path):
    co.write(co.generate("line", jobs=300, stages=3), tmp_path / "line.json")
    page = visit(serve(tmp_path / "line.json"))
    page.fill("#seconds", "200")
    page.dblclick("#solve", delay=100)
    page.wait_for_function("() => board.state.plan && board.state.run?.elapsed > 0.5")
    drop_files(page, ORDERS)
    page.wait_for_timeout(800)
    told(page, "The files were not opened, since the solver is running")
    page.dblclick("#stop", delay=100)
    told(page, "Stopped the solve early")
    before = version(page)
    page.click("#what-if")
    page.get_by_role("button", name="A machine stops").click()
    page.locator("dialog[open] fieldset input").last.check()
    page.dblclick("dialog[open] button.main")
    told(page, "repaired so far")
    page.dblclick("#keep", delay=100)
    told(page, "Kept")
    assert version(page) == before + 2
    page.fill("#seconds", "0.2")
    page.click("#solve")
    told(page, "Solved")


def test_arrowing_through_a_columns_meanings_applies_only_the_last(visit, serve, files):
    page = visit(serve(files[0]))
    page.get_by_label("What due is taken for").focus()
    for key in ("ArrowUp", "ArrowUp", "ArrowDown", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#chosen")).to_have_text("jobs.deadline = dueRemove")
    assert version(page) == 2


def test_the_forms_begin_with_what_is_likely_and_correct_the_plan(page):
    what_if(page, "Set the present time", now="2027-03-01T07:00")
    told(page, "Set the present time")
    for name, button, fields, answer in (
        ("B.1", "Progress…", {"time left": "3"}, "Reported that B.1 has started"),
        ("A.2", "Duration…", {"duration": "45 min"}, "Made A.2 take 0:45 h on Drill"),
        ("A.2", "Cancel…", {}, "Cancelled the order A"),
    ):
        page.mouse.click(*point(page, name))
        page.get_by_role("button", name=button).click()
        for field, value in fields.items():
            page.fill(f"dialog[open] [name='{field}']", value)
        page.click("dialog[open] button.main")
        told(page, answer)
    page.mouse.click(*point(page, "C.2"))
    page.keyboard.press("f")
    told(page, "Brought C forward, to end Mon 2027-03-01 11:00")
    what_if(page, "A rush order")
    told(page, "Added the order Rush 1, due Tue 2027-03-02 18:00")


def test_compare_keeps_its_dates_and_moved_steps_after_keep(page):
    what_if(page, "A machine stops", tick="Saw 1", start="2027-03-01T08:00", end="2027-03-01T09:00")
    page.click("#keep")
    told(page, "Kept")
    expect(page.locator("#compared")).to_contain_text(
        re.compile("Mon 03-01 13:00was Mon 03-01 12:00.*Moved steps.*C.1")
    )


def test_a_folder_keeps_its_name_among_many_other_files(visit, serve):
    page = visit(serve())
    others = [(f"photo {number}.jpg", "x") for number in range(150)]
    page.evaluate(_DROP_FOLDER, ["Week 9", [*others, *((f"{name}.csv", text) for name, text in TABLES.items())]])
    expect(page.locator("#reading-title")).to_have_text("How Week 9 was read")


def test_the_number_of_machines_is_a_setting_of_the_page(visit, serve, tmp_path):
    (orders := tmp_path / "orders.csv").write_text("job,duration\nA,1\nB,2\n")
    page = visit(serve(orders))
    expect(page.locator("#notes")).to_contain_text("the setting machines gives more")
    page.select_option("#setting select", "machines")
    page.fill("#setting input", "2")
    page.keyboard.press("Enter")
    expect(page.locator("#outline")).to_contain_text("2 machines")


def test_nothing_is_cut_at_1280_pixels(visit, serve, tmp_path):
    page = visit(serve(ORDERS, "--setting", "name=Paint shop Rotterdam, week 9"))
    page.fill("#seconds", "0")
    page.click("#solve")
    told(page, "Solved")
    assert not any(is_cut(page, part) for part in ("#name", "#size", "html"))
    what_if(page, "Another due date", order="4101", due="2027-03-01T06:00")
    page.click("#save")
    report = download(page, "plan.html", tmp_path)
    with page.context.new_page() as other:
        other.goto(report.as_uri())
        assert not is_cut(other, ".scroll:has(#late)")


def test_a_long_name_keeps_its_ends_and_a_selected_pin_its_mark(visit, serve, tmp_path):
    jobs = "job,duration\n" + "".join(f"Customer order from the northern depot {n},1\n" for n in range(4101, 4107))
    page = visit(serve(folder(tmp_path, jobs=jobs)))
    page.click("#solve")
    told(page, "Solved")
    assert any(re.fullmatch("Customer.*….*4103", text) for text in page.evaluate(_PAINTED))
    x, y = point(page, "Customer order from the northern depot 4103")
    page.mouse.click(x, y)
    page.click("#pin")
    told(page, "Pinned")
    colour = """(x) => {
      chart.draw();
      const left = $("gantt").getBoundingClientRect().left;
      return [...$("gantt").getContext("2d").getImageData(x - left, 0.16 * chart.scene.height, 1, 1).data];
    }"""
    assert page.evaluate(colour, x) == [0x1D, 0x27, 0x33, 255]
