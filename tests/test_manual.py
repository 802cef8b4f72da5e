"""The manual's links lead somewhere, and the files that it and the source name exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/**/*.md"))]
SOURCE = ["benchmarks", "drrp_site", "ingest", "planning", "stations", "templates", "tests"]
SOURCE_FILES = [
    file
    for folder in SOURCE
    for file in (ROOT / folder).rglob("*")
    if file.suffix in {".py", ".html", ".js"}
]


def name_of(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()


def prose(page: Path) -> str:
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page: Path) -> set[str]:
    """The anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link or image that stays within the repository."""
    found = re.findall(r'(?:\]\(|src=")(?!https?:)([^#)"]*)#?([^)"]*)', prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_their_anchors_resolve(page):
    broken = [
        f"{name_of(target)}#{anchor}"
        for target, anchor in links(page)
        if not target.is_file() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_is_reached_from_the_readme():
    reached = [README]
    for page in reached:
        reached += {target for target, _ in links(page) if target in PAGES} - set(reached)
    assert set(reached) == set(PAGES)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_files_and_folders_that_a_page_names_exist(page):
    """A page may give a file's whole path or only its end."""
    files = re.findall(r"`([\w/-]+\.(?:py|js|cfg|toml))`", prose(page))
    folders = re.findall(rf"`((?:{'|'.join(SOURCE)})/[a-z_/]*)/`", prose(page))
    missing = [
        name
        for name in files + folders
        if not (ROOT / name).exists() and not any(path.match(name) for path in SOURCE_FILES)
    ]
    assert missing == []


def test_pages_that_the_source_names_exist():
    files = [ROOT / name for name in ("compose.yaml", "Dockerfile", "Makefile", "pyproject.toml")]
    named = {
        path
        for file in files + SOURCE_FILES
        for path in re.findall(r"docs/[\w/-]+\.md", file.read_text(encoding="utf-8"))
    }
    assert named
    assert {path for path in named if not (ROOT / path).is_file()} == set()
