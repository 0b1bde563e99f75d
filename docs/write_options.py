"""Write reference/options.md from the options' declarations: python docs/write_options.py."""

import inspect
from pathlib import Path

from field.core.options import Option, options_of
from field.crew.options import PhaseOptions
from slp.options.groups import CHECK_GROUPS
from slp.options.match import MatchOptions

PAGE = Path(__file__).parent / "reference" / "options.md"
_INTRODUCTION = """# Options

`plan`, `check`, `sweep` and `compare` take the groups down to the crew pack. The last three are for `check`,
`crew` and `match`. `bluesite COMMAND --help` lists a command's own options. A fraction is from 0 to 1.

`python docs/write_options.py` writes this page from the options' declarations.
"""


def _row(item: Option) -> str:
    default = "" if item.default in (None, (), "") or item.default is False else f"`{item.default}`"
    choices = f" One of {', '.join(f'`{choice}`' for choice in item.choices)}." if item.choices else ""
    return f"| `--{item.flag}` | {default} | {item.description}{choices} |"


def page() -> str:
    """Return the page's text."""
    parts = [_INTRODUCTION]
    for group in (*CHECK_GROUPS, PhaseOptions, MatchOptions):
        title = (inspect.getdoc(group) or "").splitlines()[0].rstrip(".")
        rows = "\n".join(map(_row, options_of(group)))
        parts.append(f"## {title}\n\n| option | default | meaning |\n|---|---|---|\n{rows}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
