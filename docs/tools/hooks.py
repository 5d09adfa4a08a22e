"""MkDocs hooks: the generated references, the files outside docs/, and search with no server."""

import html
import importlib
import json
import os
import re
from pathlib import Path

import typer
from mkdocs.structure.files import File

PUBLIC_MODULES = ("fademon", "fademon.client", "fademon.report", "fademon.simulation")
OUTSIDE = "project"  # the site's folder for files that lie outside docs/
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:|/)[^)#\s]+(?=[#)])")
FENCED = re.compile(r"(^```.*?^```)", re.MULTILINE | re.DOTALL)

# A page that is opened from a folder may not start a worker from a file, but may from a blob.
WORKER_FROM_BLOB = """if (location.protocol === "file:") {
  const source = new Blob([%s], {type: "text/javascript"});
  window.Worker = class extends Worker {
    constructor() { super(URL.createObjectURL(source)); }
  };
}
"""


def on_files(files, config):
    """Adds each file outside docs/ that a page links to, so that its links are checked too."""
    docs = Path(config.docs_dir).resolve()
    pages = [Path(file.abs_src_path) for file in files.documentation_pages()]
    while pages:
        page = pages.pop()
        for link in RELATIVE_LINK.findall(FENCED.sub("", page.read_text("utf-8"))):
            path = (page.parent / link).resolve()
            if path.is_file() and (place := _place(path, docs)) not in files.src_uris:
                files.append(File.generated(config, place, abs_src_path=str(path)))
                if path.suffix == ".md":
                    pages.append(path)
    return files


def on_page_markdown(markdown, page, config, files):
    """Turns a page that was written for a forge into one for the site."""
    docs, source = Path(config.docs_dir).resolve(), Path(page.file.abs_src_path)

    def relinked(link):
        place = _place((source.parent / link[0]).resolve(), docs)
        return Path(os.path.relpath(place, Path(page.file.src_uri).parent)).as_posix()

    parts = FENCED.split(markdown)
    parts[::2] = [_with_bare_pipes(RELATIVE_LINK.sub(relinked, text)) for text in parts[::2]]
    references = {"commands": _command_reference, "python": _python_reference}
    return re.sub(r"<!-- generated: (\w+) -->", lambda mark: references[mark[1]](), "".join(parts))


def on_page_content(content, page, config, files):
    """Makes a link of each page that a docstring names."""
    if page.file.src_uri != "reference/python.md":
        return content

    def linked(name):
        return f'<a href="{files.src_uris[name[1]].url_relative_to(page.file)}">{name[0]}</a>'

    return re.sub(r"\bdocs/([\w/-]+\.md)", linked, content)


def on_post_build(config):
    """Lets the theme's search run from a folder, with no script from another host."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    (polyfill,) = config.extra["polyfills"]
    (site / polyfill).write_text(WORKER_FROM_BLOB % json.dumps(worker.read_text("utf-8")), "utf-8")


def _place(path, docs):
    """Where a file lies in the site. Source files end in .txt, so that a browser shows them."""
    if path.is_relative_to(docs):
        return path.relative_to(docs).as_posix()
    name = Path(os.path.relpath(path, docs.parent)).as_posix()
    return f"{OUTSIDE}/{name}{'' if path.suffix == '.md' else '.txt'}"


def _with_bare_pipes(text):
    """A forge needs a pipe escaped in a table's code, where MkDocs would show the backslash."""
    return re.sub(r"`[^`\n]*`", lambda code: code[0].replace(r"\|", "|"), text)


def _command_reference():
    from fademon.cli.main import app

    root = typer.main.get_command(app)
    return "\n".join(_subcommands(root.context_class(root, info_name="fademon")))


def _subcommands(group):
    for name, command in group.command.commands.items():
        context = command.context_class(command, info_name=name, parent=group)
        yield f"## {context.command_path}\n\n{html.escape(command.help)}\n"
        yield f"    {context.command_path} {' '.join(command.collect_usage_pieces(context))}\n"
        if rows := [row for each in command.params if (row := each.get_help_record(context))]:
            yield "| Argument or option | Meaning |\n|---|---|"
            for spelling, meaning in rows:
                meaning = re.sub(r"([|*_\[\]])", r"\\\1", html.escape(meaning, quote=False))
                yield f"| `{spelling}` | {meaning} |"
            yield ""
        if hasattr(command, "commands"):
            yield from _subcommands(context)


def _python_reference():
    return "\n\n".join(
        f"::: {module}.{name}"
        for module in PUBLIC_MODULES
        for name in importlib.import_module(module).__all__
    )
