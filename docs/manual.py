"""MkDocs hooks that lay the manual out as the repository is, so that each link works in both.

The site has the README, docs/ and reports/, and a page for each other file or folder that they
link to.
"""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#\s]+")
IMAGES = (".png", ".svg")


def on_files(files, config):
    for file in list(files.documentation_pages()):
        files.remove(file)
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("reports/**/*.md")]
    linked = {target for page in pages for target in _targets(page)}
    linked |= {inner for folder in linked if folder.is_dir() for inner in _contents(folder)}
    for path in sorted({*pages, *linked}):
        name = path.relative_to(ROOT).as_posix()
        if _needs_a_page(path):
            shown = File.generated(config, f"{name}.md", content=_as_page(path))
            shown.inclusion = type(shown.inclusion).NOT_IN_NAV
            files.append(shown)
        else:
            files.append(File(name, str(ROOT), config.site_dir, config.use_directory_urls))
    return files


def on_page_markdown(markdown, page, **_):
    folder = (ROOT / page.file.src_uri).parent
    if page.file.src_uri == "docs/reference.md":
        markdown += _unlisted_names(markdown)
    if page.file.generated_by:
        page.meta["search"] = {"exclude": True}
        return markdown

    def to_its_page(link):
        return f"{link[0].rstrip('/')}.md" if _needs_a_page(folder / link[0]) else link[0]

    return LINK.sub(to_its_page, markdown)


def on_page_content(html, **_):
    """A report has over a hundred figures, which need not all be drawn before it opens."""
    return html.replace("<img ", '<img loading="lazy" ')


def _targets(page):
    links = LINK.findall(page.read_text(encoding="utf-8"))
    paths = (Path(os.path.normpath(page.parent / link)) for link in links)
    return [path for path in paths if path.exists() and ROOT in path.parents]


def _contents(folder):
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return [path for path in paths if path.suffix in (".py", ".toml", ".md", ".csv")]


def _needs_a_page(path):
    return path.exists() and path.suffix not in (".md", *IMAGES)


def _as_page(path):
    title = f"# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = [inner.relative_to(path).as_posix() for inner in _contents(path)]
        return title + "".join(
            f"- [`{name}`]({path.name}/{name.removesuffix('.md')}.md)\n" for name in names
        )
    language = {".py": "python", ".toml": "toml"}.get(path.suffix, "text")
    return f"{title}`````{language}\n{path.read_text(encoding='utf-8')}\n`````\n"


def _unlisted_names(reference):
    """No public name is left out, even before it has been given a place on the page."""
    stub = (ROOT / "cachebench" / "__init__.pyi").read_text(encoding="utf-8")
    entries = [f"::: cachebench.{name}\n" for name in re.findall(r" as (\w+)", stub)]
    rest = [entry for entry in entries if entry not in reference]
    return "\n".join(["\n## Other names\n", *rest]) if rest else ""
