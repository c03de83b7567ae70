"""Write generated tables into the docs."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def markdown_table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def replace_generated(page, text, heading=None):
    """Put `text` between the page's two markers; or only under one `heading` between them."""
    path = ROOT / "docs" / page
    marked = re.compile(r"(<!-- generated -->\n).*(<!-- end -->)", re.DOTALL)
    if heading:
        marked = re.compile(rf"({re.escape(heading)}\n\n).*?(\n## |<!-- end -->)", re.DOTALL)
    path.write_text(marked.sub(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text()))
    print(f"{text}\n\nWrote docs/{page}.", flush=True)
