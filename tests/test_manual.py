"""The manual's worked examples, run as a reader would."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [
    "README.md",
    "docs/first-measurement.md",
    "docs/planar-scan.md",
    "docs/poor-verdict.md",
    "docs/planning.md",
    "docs/arrays.md",
    "docs/magnitudes.md",
    "docs/patterns.md",
    "docs/python.md",
]
REFERENCE = [f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")) if path.stem != "index"]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
VERDICT = re.compile(r"^(?:Verdict|[\d.]+ GHz) +(reliable|marginal|unreliable)\b", re.MULTILINE)


def run_line(run, line):
    """What a line of a shell block prints. A comment gives its exit status, if that is not 0."""
    program, *arguments = shlex.split(line, comments=True)
    assert Path(program).name == "nfpr", line
    outcome, stated = run(*arguments), re.search(r"# exit status (\d)", line)
    assert outcome.status == (int(stated[1]) if stated else 0), (line, outcome)
    return outcome.out


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs_as_written_and_gives_the_verdicts_that_it_shows(page, run):
    for folder in ("data", "probes"):
        shutil.copytree(ROOT / folder, folder)
    blocks, printed = BLOCK.findall((ROOT / page).read_text("utf-8")), ""
    assert blocks
    for language, text in blocks:
        if language == "toml":
            path = Path(re.match(r"# (\S+\.toml)\n", text)[1])
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "sh" and "pip install" not in text:
            printed = "".join(run_line(run, line) for line in text.splitlines())
        elif shown := VERDICT.findall(text):
            assert VERDICT.findall(printed) == shown


@pytest.mark.parametrize("page", ["README.md", *REFERENCE])
def test_the_links_of_a_page_lead_somewhere(page):
    path = ROOT / page
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_links_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page for page in REFERENCE if f"]({page})" not in readme] == []
