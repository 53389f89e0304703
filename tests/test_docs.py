"""The examples in the README and the docs run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import page as tables
from tests.commands import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    found = [
        (page.stem, code)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
    ]
    # The others install netpivot, time it, or need a fixed port.
    return [pytest.param(code, id=page) for page, code in found if language == "python" or code.startswith("netpivot")]


@pytest.mark.parametrize("code", blocks("python"))
def test_python(code, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "instances/examples")
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, timeout=300).returncode == 0


@pytest.mark.parametrize("code", blocks("sh"))
def test_shell(code, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "instances/examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    assert subprocess.run(["sh", "-ec", code], cwd=tmp_path, env=environment, timeout=300).returncode == 0


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            assert (page.parent / path).exists(), (page.name, path)
            headings = re.findall(r"^#+ (.*)", (page.parent / path).read_text("utf-8"), re.M) if anchor else [""]
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page.name, anchor)


def test_the_source_files_that_the_algorithms_name_exist():
    folders = ("engine", "instances", "kernels", "tests")
    sources = [f"/{path.relative_to(ROOT).as_posix()}" for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/algorithms.md").read_text("utf-8"))
    assert named
    assert [name for name in named if not any(source.endswith(f"/{name}") for source in sources)] == []


def test_the_headline_figures_are_those_of_the_tables():
    assert tables.read("headlines", tables.README) == tables.read("headlines") == tables.headlines()
