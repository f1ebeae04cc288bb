"""The code in the docs prints what they show, draws their pictures, and their links lead somewhere."""

import ast
import contextlib
import inspect
import io
import os
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import optcensus as oc
from support import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_code_on_a_page(page, server, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, text = {}, page.read_text("utf-8").replace("http://127.0.0.1:8000", server.url)
    for language, code, shown in BLOCK.findall(text):
        if language == "sh":
            printed = run("sh", "-e", "-c", code).stdout
            assert printed and '"error"' not in printed
        else:
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, names)
            printed = output.getvalue()
        assert printed == shown or (language == "sh" and not shown)
    pictures = set(re.findall(r"\(figures/(.*?)\)", text))
    assert pictures - {"service.png"} <= {path.name for path in tmp_path.glob("*.png")}
    if os.environ.get("KEEP_FIGURES"):
        if "service.png" in pictures:
            photograph(f"{server.url}/#dice", "service.png")
        for name in pictures:
            shutil.copy(name, ROOT / "docs" / "figures")


def photograph(url, path):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(url)
        page.wait_for_selector("#leaders tr")
        page.screenshot(full_page=True, path=path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_on_a_page(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_the_reference_lists_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "reference.md").read_text("utf-8")))
    modules = (oc, oc.stop, oc.problems, oc.keys, oc.distributions, oc.expr, oc.plots)
    assert {name for module in modules for name in module.__all__} <= words


def test_every_public_parameter_is_explained():
    modules = (oc, oc.stop, oc.problems, oc.keys, oc.distributions, oc.expr, oc.plots)
    for item in (getattr(module, name) for module in modules for name in module.__all__):
        if callable(item) and not (isinstance(item, type) and issubclass(item, BaseException)):
            names = [name for name in inspect.signature(item).parameters if not name.startswith("_")]
            assert [name for name in names if f"{name}:" not in inspect.getdoc(item)] == [], item


def test_each_part_imports_only_those_that_the_architecture_names_before_it():
    sentence = re.search(
        r"imports only those before it: ([^.]*)", (ROOT / "docs/architecture.md").read_text()
    )
    order, package = re.findall(r"`(\w+)`", sentence[1]), ROOT / "python" / "optcensus"
    for path in package.rglob("*.py"):
        parts = path.relative_to(package).with_suffix("").parts
        if not parts[0].startswith("_"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                    names = [node.module.split(".")[0]] if node.module else [name.name for name in node.names]
                    public = {name for name in names if not name.startswith("_")}
                    assert public <= set(order[: order.index(parts[0])]), path
