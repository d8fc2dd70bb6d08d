"""Makes a site of pages that are written to be read in the repository."""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

HERE = Path(__file__).resolve().parent
DOCS, ROOT = HERE.parents[:2]
README, HOME = ROOT / "README.md", "index.md"
LOCAL_LINK = re.compile(r"\[([^][]*)\]\((?!https?:)([^)#]+)(#[^)]*)?\)")


def on_files(files, config):
    for name, source in (HOME, README), ("style.css", HERE / "style.css"):
        files.append(File.generated(config, name, abs_src_path=str(source)))
    return files


def on_page_markdown(markdown, page, **_):
    """Leads links to the README home, and shows a file that is not on the site as its path."""

    def on_site(link):
        label, target, anchor = link.groups("")
        path = (Path(page.file.abs_src_path).parent / target).resolve()
        if path == README:
            return f"[{label}]({HOME}{anchor})"
        name = Path(os.path.relpath(path, DOCS)).as_posix()
        if path.is_relative_to(DOCS) or not path.exists():  # MkDocs reports what is missing.
            return f"[{label}]({name}{anchor})"
        name = path.relative_to(ROOT).as_posix()
        return f"`{name}`" if label.strip("`") == name else f"{label} (`{name}`)"

    markdown = markdown.replace(r"`\|`", "`|`")  # Only GitHub's tables need that backslash.
    return LOCAL_LINK.sub(on_site, markdown)
