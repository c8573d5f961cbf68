def answer(board, question, **fields):
    return board.client.post(f"/api/answer/{question}", json={"version": board.workspace.history.version, **fields})


def test_asking_changes_nothing_and_a_promise_can_be_planned(board):
    assert "add one as a rush order" in answer(board, "promise").json["error"]
    before = board.places()
    board.edit("rush", name="<N>", like="B")
    version, html = board.workspace.history.version, answer(board, "promise").json["html"]
    assert "&lt;N&gt; can be promised for" in html and board.workspace.history.version == version
    assert board.edit("promise")["news"]["notes"][0].rpartition(" at ")[2] in html
    assert before.items() < board.places().items()
    assert board.workspace.history.present.result.violations == ()


def test_an_answer_is_for_the_plan_that_was_seen(board):
    assert answer(board, "risk", version=999).status_code == 409
    assert answer(board, "luck").status_code == answer(board, "risk", variation="much").status_code == 400
    assert all(start == end for *_, start, end in answer(board, "risk", variation="0").json["ranges"])


def test_the_three_panels(page):
    from pages import expect, told, what_if

    def ask(words):
        page.click("#ask-about")
        page.get_by_role("button", name=words).click()

    ask("How sure")
    expect(page.locator("#answer .band")).to_have_count(3)
    assert page.evaluate("chart.scene.marks.length") == 3
    ask("What limits")
    expect(page.locator("#answer")).to_contain_text("Mon 03-01")
    what_if(page, "A rush order", name="N", like="B")
    expect(page.locator("#answer")).to_be_hidden()
    ask("When can I")
    page.click("#keep-promise")
    told(page, "Planned as promised")
