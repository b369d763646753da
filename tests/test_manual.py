"""The manual: its worked example runs as written, and it keeps up with the package."""

import re
import shlex

import pytest

import mams_core
from mams_core.cli import main
from mams_core.model.inputs import FIELDS
from tests.browser import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_worked_example_runs_and_prints_what_it_quotes(tmp_path, monkeypatch, capfd):
    text = read("example.md")
    monkeypatch.chdir(tmp_path)
    for number, table in enumerate(re.findall(r"```csv\n(.*?)```", text, re.DOTALL), 1):
        (tmp_path / f"look{number}.csv").write_text(table)
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).replace("\\\n", "")
    for line in script.splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    printed = " ".join(capfd.readouterr().out.split())
    for quoted in (*re.findall(r"^> (.*)", text, re.MULTILINE), "−5.59 −4.7"):
        assert quoted in printed
    assert re.search(r"This design 225 15 [\d.]+ \(SE [\d.]+\) 0\.71[0-4]", printed)
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".docx", ".html", ".json"}


def test_every_input_and_public_name_is_documented():
    assert [name for name in FIELDS if f"`{name}`" not in read("options.md")] == []
    assert [name for name in mams_core.__all__ if name not in read("python.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
