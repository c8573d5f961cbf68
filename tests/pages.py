"""Helpers for the tests of the board's page in Chromium."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=240_000)  # For a machine that is busy with other tests.


def told(page, text):
    expect(page.locator("#message")).to_contain_text(text)


def card(page, name):
    return page.locator(".card", has_text=name)


def what_if(page, menu, **fields):
    page.click("#what-if")
    page.get_by_role("button", name=menu).click()
    dialog = page.locator("dialog[open]")
    for name, value in fields.items():
        dialog.get_by_label(value).check() if name == "tick" else dialog.locator(f"[name={name}]").fill(value)
    dialog.locator("button.main").click()
    return dialog


def download(page, file, folder):
    with page.expect_download() as waiting:
        page.click(f"[data-save='{file}']")
    waiting.value.save_as(folder / waiting.value.suggested_filename)
    return folder / waiting.value.suggested_filename
