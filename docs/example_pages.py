"""A hook for MkDocs that gives each example a page, so that links to examples work in the site.

In a checkout, the same links lead to the files themselves.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File

EXAMPLES = Path(__file__).parent.parent / "examples"


def on_files(files, config):
    for script in sorted(EXAMPLES.glob("*.py")):
        code = script.read_text(encoding="utf-8")
        page = f"# {script.name}\n\n```python\n{code}```\n"
        files.append(File.generated(config, f"examples/{script.stem}.md", content=page))
    return files


def on_page_markdown(markdown, **kwargs):
    return re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](examples/\1.md)", markdown)
