"""Reads the manual's pages: their code blocks, their commands and the output that they quote."""

import re
import shlex

from support.tools import ROOT

PAGES = {page.name: page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])}
GUIDES = [name for name, page in PAGES.items() if page.parent.name == "guides"]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    return [text for kind, text in FENCED.findall(text_of(page)) if kind == language]


def commands(page, program):
    """The arguments of each call of the program, in an indented or a fenced block."""
    lines = re.findall(r"^    (\S.*)", FENCED.sub("", text_of(page)), re.MULTILINE)
    for _, block in FENCED.findall(text_of(page)):
        lines += [line.removeprefix("$ ") for line in block.splitlines()]
    return _calls(lines, program)


def steps(guide):
    """For each `sh` block: its calls of fademon, and the `text` block after it, or ""."""
    found = []
    for kind, block in FENCED.findall(text_of(guide)):
        if kind == "sh":
            found.append([_calls(block.splitlines(), "fademon"), ""])
        elif kind == "text":
            assert not found[-1][1], "a block of commands has one block of output"
            found[-1][1] = block
    return found


def is_quoted_from(quoted, printed):
    """Whether those are whole lines of the output, in order, and adjacent except at `...`."""
    rest = "\n" + "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
    for lines in re.split(r"(?m)^\.\.\.\n", quoted):
        _, found, after = rest.partition(f"\n{lines}")
        if not found:
            return False
        rest = f"\n{after}"
    return True


def _calls(lines, program):
    calls = [shlex.split(line, comments=True) for line in lines if line.startswith(f"{program} ")]
    return [call[1:] for call in calls]
