"""What a planner does on the board, in Chromium."""

import hashlib
import re

import openpyxl
import pytest
from boards import EXPORT, JOBS, TABLES, drop_files, hold, point
from pages import card, download, expect, told, what_if
from support import ORDERS, folder, workbook

import changeover as co
from changeover.cli import main
from changeover.formats.sheets.tables import schemas
from changeover.formats.sheets.tables.settings import SETTINGS
from changeover.report import RESULT_SUFFIXES


def test_from_a_dropped_workbook_to_a_saved_plan_that_check_accepts(visit, serve, tmp_path):
    page = visit(serve())
    drop_files(page, ORDERS)
    expect(page.locator("#outline")).to_contain_text("33 jobs, 66 operations, 5 machines")
    page.fill("#seconds", "1")
    page.click("#solve")
    told(page, "Solved")
    hold(page, "4107.1", "Mixer 1", 24)
    page.mouse.up()
    told(page, "Moved 4107.1 to Mixer 1")
    page.click("#pin")
    told(page, "Pinned")
    what_if(page, "A rush order", name="Rush", like="4101", due="2027-03-03T12:00")
    told(page, "Added the order Rush")
    page.click("#replan")
    told(page, "Replanned")
    page.click("#keep")
    told(page, "Kept")
    page.click("#save")
    problem, plan = (download(page, file, tmp_path) for file in ("problem.xlsx", "plan.xlsx"))
    assert main(["check", str(problem), str(plan)]) == 0
    entries = {entry.operation: entry for entry in co.read_plan(plan, co.read(problem))}
    assert (entries["4107.1"].machine, entries["4107.1"].pinned, "Rush.2" in entries) == ("Mixer 1", True, True)


@pytest.mark.slow
def test_errors_show_by_sheet_and_row_and_a_column_is_mapped_there(visit, serve, tmp_path):
    page = visit(serve())
    drop_files(page, workbook(tmp_path, jobs=[("job", "duration"), ("A", 2), ("B", "soon")]))
    expect(page.locator("#errors")).to_contain_text("sheet jobs, row 3")
    expect(page.locator("#solve")).to_be_disabled()
    drop_files(page, workbook(tmp_path, jobs=[("job", "Zeit; x=1", "due"), ("A", 2, "2027-03-04"), ("B", 3, None)]))
    expect(page.locator("#question")).to_contain_text("no column 'duration'")
    page.get_by_label("What Zeit; x=1 is taken for").select_option("duration")
    expect(page.locator("#question")).to_contain_text("The unit of 'Zeit; x=1' is unknown")
    for name, value in (("start", "2027-03-01"), ("unit", "hours")):
        page.select_option("#setting select", name)
        page.fill("#setting input", value)
        page.keyboard.press("Enter")
        expect(page.locator("#chosen")).to_contain_text(f"{name} = {value}")
    expect(page.locator("#outline")).to_contain_text("total work 5 h")
    expect(page.locator("#errors")).to_be_hidden()
    expect(page.locator("#question")).to_be_hidden()


def answer(page, question, meaning):
    expect(page.locator("#question-text")).to_contain_text(question)
    page.locator("#choices").get_by_role("button", name=meaning, exact=True).click()


@pytest.mark.slow
def test_a_wide_export_is_answered_in_turn_and_its_layout_serves_solve(visit, serve, tmp_path):
    (export := tmp_path / "export.csv").write_text(EXPORT)
    page = visit(serve(export))
    expect(page.locator("#questions-left")).to_have_text("9 questions left")
    expect(page.locator("#solve")).to_be_disabled()
    page.locator("#choices button").first.dblclick(delay=150)
    expect(page.locator("#samples code")).to_have_text(["6", "4.5", "5"])
    answer(page, "Run Time", "It is the time of the whole step")
    page.get_by_label('Take back --column "duration=Run Time (min)"').click()
    answer(page, "Run Time", "It is the time for one piece")
    answer(page, "Priority", "The lowest is the most urgent")
    answer(page, "Press 01", "They are")
    answer(page, "Finish by", "It is the due date")
    field = page.get_by_label("At this date and time")
    field.fill("soon")
    field.press("Enter")
    expect(page.locator("#choices")).to_contain_text("'soon' is neither a date")
    expect(field).to_have_value("soon")
    field.fill("2027-03-01 06:00")
    field.press("Enter")
    expect(page.locator("#questions-left")).to_have_text("4 questions left")
    page.click("#ignore-unread")
    expect(page.locator("#outline")).to_contain_text("3 jobs, 2 machines; total work 210 min")
    expect(page.locator("#question")).to_be_hidden()
    with page.expect_download() as waiting:
        page.click("#save-layout")
    waiting.value.save_as(tmp_path / waiting.value.suggested_filename)
    assert main(["solve", str(export), "--method", "greedy"]) == 0
    export.write_text(EXPORT.replace("Pallets", "Crates"))
    drop_files(page, export)
    expect(page.locator("#questions-left")).to_have_text("1 question left")
    expect(page.locator("#question-text")).to_contain_text("Crates")


@pytest.mark.slow
def test_the_layout_in_use_is_named_whether_it_is_a_flag_or_dropped(visit, serve, tmp_path):
    (orders := tmp_path / "orders.csv").write_text("job,duration (h),Zeit X,Pallets\nA,2,5,4\nB,3,9,7\n")
    (layout := tmp_path / "erp.toml").write_text('column."Zeit X" = "due"\n')
    page = visit(serve(orders, "--layout", layout, "--ignore-unread"))
    expect(page.locator("#layout")).to_contain_text("erp.toml")
    expect(page.locator("#given")).to_contain_text("ignore=Pallets")
    expect(page.get_by_label("What Zeit X is taken for")).to_have_value("due")
    page = visit(serve())
    drop_files(page, layout)
    expect(page.locator("#waiting-layout")).to_contain_text("erp.toml")
    drop_files(page, orders)
    expect(page.locator("#questions-left")).to_have_text("1 question left")
    page.get_by_label("What Pallets is taken for").select_option("quantity")
    expect(page.locator("#question")).to_be_hidden()
    page.click("#remove-layout")
    expect(page.locator("#question-text")).to_contain_text("Zeit X")


@pytest.mark.slow
def test_the_controls_offer_all_of_the_readers_columns_and_settings(visit, serve, files):
    page = visit(serve(files[0]))
    offered = page.get_by_label("What job is taken for").locator("option").all_inner_texts()
    assert offered == ["(ignored)", *schemas.JOBS.columns]
    assert page.locator("#setting option").all_inner_texts() == [*SETTINGS, "machines"]


@pytest.mark.slow
def test_users_text_stays_text_in_questions_and_answers(visit, serve, tmp_path):
    markup = "<img src=x>"
    (orders := tmp_path / "orders.csv").write_text(f"job,duration,{markup}H\n{markup}A,2,{markup}B\n{markup}B,3,\n")
    page = visit(serve(orders))
    for part in ("#question-text", "#samples", "#unread"):
        expect(page.locator(part)).to_contain_text(markup)
    assert page.locator("img").count() == 0
    page.click("#ignore-unread")
    expect(page.locator("#given")).to_contain_text(f"{markup}H")
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_csv_files_are_dropped_together(visit, serve, files):
    page = visit(serve())
    drop_files(page, *files[0].iterdir())
    expect(page.locator("#tables h2")).to_have_count(3)
    drop_files(page, files[1])
    expect(card(page, "Total tardiness")).to_contain_text("1 h")


@pytest.mark.slow
def test_the_plan_improves_while_it_is_solved_and_stop_keeps_it(visit, serve, tmp_path):
    co.write(co.generate("line", jobs=600, stages=3), tmp_path / "line.json")
    page = visit(serve(tmp_path / "line.json"))
    page.fill("#seconds", "40")
    page.click("#solve")
    value = card(page, "Total tardiness").locator("b")
    first = value.inner_text()
    expect(value).not_to_have_text(first)
    second = value.inner_text()
    expect(page.locator("#undo")).to_be_disabled()
    page.click("#late button >> nth=0")
    expect(page.locator("#why")).to_contain_text("A busy machine")
    page.click("#stop")
    told(page, "Stopped the solve early")
    first, second, last = (int(text.replace(",", "")) for text in (first, second, value.inner_text()))
    assert first > second >= last


@pytest.mark.slow
def test_compiling_shows_its_steps_and_can_be_stopped(visit, serve, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    co.write(co.generate("line", jobs=50), tmp_path / "line.json")
    page = visit(serve(tmp_path / "line.json"))
    page.click("#solve")
    expect(page.locator("#message")).to_contain_text(re.compile(r"Compiling: [1-9]\d* of \d+ steps done"))
    assert 0 < float(page.get_attribute("#progress", "value")) < 1
    page.click("#stop")
    told(page, "Stopped before there was a new plan")
    assert list((tmp_path / "cache").rglob("*.code"))


def test_a_drag_shows_who_can_take_it_and_what_it_costs(page):
    hold(page, "C.1", "Saw 2")
    expect(page.locator("#tip")).to_have_text("Saw 2 cannot run C.1")
    page.mouse.up()
    told(page, "Saw 2 cannot run C.1")
    hold(page, "A.1", "Saw 2")
    expect(page.locator("#tip")).to_contain_text("Total tardiness")
    page.keyboard.press("Escape")
    page.mouse.up()
    expect(page.locator("#undo")).to_be_disabled()
    hold(page, "A.1", "Saw 2")
    page.mouse.up()
    told(page, "Moved A.1 to Saw 2, Mon 2027-03-01 06:00")
    expect(card(page, "Total tardiness").locator(".worse")).to_have_text("+20:30 h")
    page.click("#undo")
    expect(card(page, "Total tardiness").locator(".better")).to_have_text("−20:30 h")
    page.click("#redo")
    told(page, "Redone: Moved A.1")


@pytest.mark.slow
def test_a_rule_that_a_drag_breaks_shows_at_once(page):
    page.mouse.click(*point(page, "B.2"))
    page.click("#pin")
    told(page, "Pinned B.2")
    page.click("#gantt", position={"x": 5, "y": 5})
    hold(page, "A.1", "Saw 2")
    page.mouse.up()
    expect(page.locator("#badge")).to_have_text("Breaks rules")
    expect(page.locator("#tab-rules")).to_contain_text("B.2 starts at Mon 2027-03-01 09:00, before B.1 ends")


@pytest.mark.slow
def test_all_of_it_by_keyboard(page):
    while page.evaluate("document.activeElement.id") != "gantt":
        page.keyboard.press("Tab")
    for key, answer in (
        ("ArrowRight", "A.1 on Saw 1"),
        ("Shift+ArrowRight", "Moved A.1 to Saw 1, Mon 2027-03-01 08:00"),
        ("Shift+ArrowDown", "Moved A.1 to Saw 2"),
        ("Shift+ArrowDown", "No machine below Saw 2 can run A.1"),
        ("p", "Pinned A.1"),
        ("p", "Unpinned A.1"),
        ("Control+z", "Undone: Unpinned A.1"),
        ("Control+y", "Redone: Unpinned A.1"),
        ("ArrowUp", "C.1 on Saw 1"),
    ):
        page.keyboard.press(key)
        told(page, answer)
    page.keyboard.press("/")
    page.keyboard.type("B.2\nw")
    expect(page.locator("#why h2")).to_contain_text("Why B")
    page.keyboard.press("Enter")
    expect(page.locator("#move select")).to_be_focused()
    page.fill("#move [name=at]", "2027-03-02T07:00")
    page.keyboard.press("Enter")
    told(page, "Moved B.2 to Drill, Tue 2027-03-02 07:00")


@pytest.mark.slow
def test_keys_in_quick_succession_are_all_carried_out(page):
    page.mouse.click(*point(page, "A.2"))
    for key in ("Shift+ArrowRight", "Shift+ArrowRight", "p"):
        page.keyboard.press(key)
    told(page, "Pinned A.2")
    expect(page.locator("#facts")).to_contain_text("Mon 2027-03-01 12:00")


@pytest.mark.slow
def test_what_ifs_are_compared_and_then_kept_or_discarded(page):
    dialog = what_if(page, "A machine stops", tick="Saw 1", start="2027-03-01T08:00", end="2027-03-01T07:00")
    expect(dialog.locator(".error")).to_contain_text("ends no later than it begins")
    dialog.locator("[name=end]").fill("2027-03-01T11:00")
    page.keyboard.press("Enter")
    expect(page.locator("#tab-compare")).to_contain_text("+20 h")
    what_if(page, "An extra shift", start="2027-03-01T14:00", end="2027-03-01T18:00")
    expect(page.locator("#tab-compare")).to_contain_text("+3 h")
    page.click("#discard")
    expect(page.locator("#trial")).to_be_hidden()
    expect(card(page, "Total tardiness").locator("b")).to_have_text("1 h")

    what_if(page, "Set the present time", now="2027-03-01T06:30")
    expect(page.locator("#legend")).to_contain_text("past")
    page.mouse.click(*point(page, "C.1"))
    page.click("#pin")
    told(page, "Pinned C.1")
    what_if(page, "Another due date", order="C", due="2027-03-01T13:00")
    expect(page.locator("#tab-compare")).to_contain_text("−1 h")
    page.fill("#seconds", "0.5")
    page.click("#replan")
    told(page, "Replanned")
    page.click("#keep")
    expect(page.locator("#trial")).to_be_hidden()
    page.mouse.click(*point(page, "C.1"))
    expect(page.locator("#facts")).to_contain_text("StartMon 2027-03-01 08:00")
    expect(page.locator("#facts")).to_contain_text("DueMon 2027-03-01 13:00")


@pytest.mark.slow
def test_why_an_order_is_late(page):
    page.click("#late button")
    why = page.locator("#why")
    expect(why).to_contain_text("It is complete at Mon 2027-03-01 12:00, 1 h after Mon 2027-03-01 11:00.")
    expect(why).to_contain_text("Saw 1 first runs A.1")


@pytest.mark.slow
def test_every_format_is_saved_and_the_opened_files_stay(page, files, tmp_path):
    def digests():
        return [hashlib.sha256(path.read_bytes()).digest() for path in (*sorted(files[0].iterdir()), files[1])]

    before = digests()
    what_if(page, "Another due date", order="C", due="2027-03-01T13:00")
    told(page, "Made C due")
    page.keyboard.press("Control+s")
    expect(page.locator("#changes-made")).to_contain_text("Made C due Mon 2027-03-01 13:00")
    saved = [download(page, f"plan{suffix}", tmp_path / "downloads") for suffix in RESULT_SUFFIXES]
    assert [path.name for path in saved] == [f"plant-plan{suffix}" for suffix in RESULT_SUFFIXES]
    assert all(path.stat().st_size > 300 for path in saved)
    assert (
        co.read(download(page, "problem.xlsx", tmp_path / "downloads")).jobs[2].due == 7 * co.read(files[0]).clock.ticks
    )
    assert digests() == before


@pytest.mark.slow
def test_a_reload_a_closed_tab_and_a_killed_server_lose_no_edit(visit, serve, files):
    def shows_the_edit(page):
        page.mouse.click(*point(page, "A.1"))
        expect(page.locator("#facts")).to_contain_text("MachineSaw 2")

    page = visit(server := serve(*files))
    hold(page, "A.1", "Saw 2")
    page.mouse.up()
    told(page, "Moved A.1")
    page.reload()
    page.wait_for_selector("#plan")
    shows_the_edit(page)
    page.close()
    shows_the_edit(page := visit(server))
    server.kill()
    told(page, "No edit is lost")
    shows_the_edit(page := visit(serve(*files)))
    page.click("#undo")
    told(page, "Undone: Moved A.1")


@pytest.mark.slow
def test_two_tabs_cannot_overwrite_each_other_unnoticed(visit, serve, files):
    server = serve(*files)
    first, second = visit(server), visit(server)
    hold(second, "A.1", "Saw 2")
    first.mouse.click(*point(first, "C.2"))
    first.click("#pin")
    told(first, "Pinned C.2")
    second.mouse.up()
    told(second, "changed in another tab, so this was not done")
    expect(second.locator("#legend")).to_contain_text("pinned")
    second.click("#undo")
    told(first, "In another tab: Undone: Pinned C.2")


def test_users_text_stays_text(visit, serve, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    jobs = JOBS.replace("C,", f"{markup}C,").replace("Drill", f"{markup}M").replace("due\n", f"due,{markup}H\n")
    plant = folder(tmp_path, **TABLES | {"jobs": jobs.replace("oak", f"{markup}F")})
    page = visit(serve(plant, "--setting", f"name={markup}"))
    expect(page.locator("#tables")).to_contain_text(f"{markup}H")
    page.fill("#seconds", "0.2")
    page.click("#solve")
    told(page, "Solved")
    what_if(page, "A rush order", name=f"=1+1{markup}", like=f"{markup}C", due="2027-03-01T06:00")
    expect(page.locator("#tab-compare")).to_contain_text(f"=1+1{markup}")
    page.mouse.click(*point(page, f"{markup}C.2"))
    page.keyboard.press("w")
    expect(page.locator("#why")).to_contain_text(f"Runs on {markup}M")
    page.click("#save")
    book = openpyxl.load_workbook(download(page, "problem.xlsx", tmp_path))
    assert [cell.data_type for cell in book["jobs"]["A"] if str(cell.value).startswith("=")] == ["s", "s"]
    assert (page.locator("img").count(), page.inner_text("#name")) == (0, markup)
