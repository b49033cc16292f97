"""Every Python block and every `gridform` command in the manual runs."""

import re
import shlex
import shutil

import pytest
from support.command import EXAMPLES, ROOT, gridform

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SAVED_AS = re.compile(r"# (\w+\.py)\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__docs__"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("gridform "):
                    done = gridform(*shlex.split(line, comments=True)[1:])
                    assert done.exit_code == 0, f"{line}\n{done.output}"
        elif saved := SAVED_AS.match(code):
            (tmp_path / saved.group(1)).write_text(code, encoding="utf-8")
        else:
            exec(compile(code, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
