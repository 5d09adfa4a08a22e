"""Lists the public interface of whichever fademon is importable, as one fact a line.

    PYTHONPATH=tests python -m released.interface > tests/released/VERSION.txt

A line is `OWNER: FACT`. A fact that starts with `requires` is a demand on the caller, and any other
is an offer. This file must run on every release, so it asks only through names that they all have.
"""

import dataclasses
import importlib
import inspect
import re
import sys
import tempfile
import typing
from pathlib import Path

import typer

import fademon
from fademon.analysis import Query
from fademon.captures import ReadOptions
from fademon.cli.main import app
from fademon.monitor.config import HostConfig
from fademon_edge.config import load_config
from fademon_protocol.alarms import Rule
from support.demo import demo_running
from support.processes import fademon_edge, run, wait_for

# Besides `fademon.__all__`, the names that the manual shows.
PYTHON_NAMES = (
    "fademon.client.Client",
    "fademon.report.render_report",
    "fademon.report.write_curves",
    "fademon.report.write_report",
    "fademon.simulation.channel.Channel",
    "fademon.simulation.process.EmulatedBoard",
    "fademon.simulation.scenarios.SCENARIOS",
)
BOARD_TABLES = ("", "[network]", "[filter]", "[statistics]", "[fade_pin]", "[[links]]")


def describe():
    """Every line, sorted."""
    facts = [*_commands(), *_plain_commands(), *_make_targets(), *_python(), *_configuration()]
    schema = fademon.Summary.model_json_schema(mode="serialization")
    facts += [("Summary", field) for field in _fields(schema, schema)]
    with demo_running() as demo:
        demo.link("demo")
        facts += [*_routes(demo), *_prometheus(demo), *_alarms(demo)]
    return sorted({f"{owner}: {fact}" for owner, fact in facts})


def breaks(released, present):
    """What stops a program that was written against the lines in `released`."""
    owners = {line.partition(": ")[0] for line in released}
    gone = [line for line in set(released) - set(present) if ": requires " not in line]
    demands = [
        line
        for line in set(present) - set(released)
        if ": requires " in line and line.partition(": ")[0] in owners
    ]
    return sorted([*(f"gone: {line}" for line in gone), *(f"new: {line}" for line in demands)])


def _commands(command=None, name="fademon"):
    command, owner = command or typer.main.get_command(app), f"command {name}"
    yield owner, "exists"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            value = "" if parameter.is_flag else " VALUE"
            spellings = [flag + value for flag in (*parameter.opts, *parameter.secondary_opts)]
        yield from ((owner, spelling) for spelling in spellings)
        if parameter.multiple or parameter.nargs == -1:
            yield owner, f"{spellings[0]} may repeat"
        if parameter.required:
            yield owner, f"requires {spellings[0]}"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{name} {word}")


def _plain_commands():
    """Those built on argparse, from their help."""

    def flags(name, command):
        text = run([*command, "--help"], check=True).stdout
        options = re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)( \S)?", text)
        yield from ((f"command {name}", flag + " VALUE" * bool(value)) for flag, value in options)
        for word in re.findall(r"(?m)^    (\w+) ", text):
            yield from flags(f"{name} {word}", [*command, word])

    yield from flags("fademon-edge", fademon_edge())
    emulator = "fademon.simulation.emulator"
    yield from flags(f"python -m {emulator}", [sys.executable, "-m", emulator])


def _make_targets():
    listed = run(["make", "help"], cwd=Path(fademon.__file__).parents[2], check=True).stdout
    return [("make", target) for target in re.findall(r"(?m)^  make (\S+)", listed)]


def _python():
    found = {}
    for path in (*(f"fademon.{name}" for name in fademon.__all__), *PYTHON_NAMES):
        module, _, name = path.rpartition(".")
        found[name] = getattr(importlib.import_module(module), name)
        yield from _member(f"python {path}", found[name])

    # What no signature shows: keywords that are passed on, and what instances hold.
    yield from _keywords("python fademon.analyze", ReadOptions, Query)
    board = found["EmulatedBoard"]()
    yield from _keywords("python fademon.simulation.process.EmulatedBoard", board.settings)
    with found["Client"]() as client, board:
        instances = {
            "Client": client,
            "EmulatedBoard": board,
            "Channel": found["Channel"]("small-tap", 1000),
            "SCENARIOS[NAME]": found["SCENARIOS"]["small-tap"],
        }
        for name, instance in instances.items():
            yield from ((f"python {name}", f".{key}") for key in vars(instance) if key[0] != "_")
    yield from _class("python SCENARIOS[NAME]", type(instances["SCENARIOS[NAME]"]))
    yield from (("python SCENARIOS", repr(name)) for name in found["SCENARIOS"])


def _member(owner, member):
    yield owner, "exists"
    if inspect.isclass(member):
        yield from _class(owner, member)
    elif inspect.isroutine(member):
        yield from _arguments(owner, member)


def _class(owner, kind):
    if issubclass(kind, Exception):
        yield from ((owner, f"is a {base.__name__}") for base in kind.__mro__[1:-2])
    for base in kind.__mro__:
        if not base.__module__.startswith("fademon"):
            continue
        for name in vars(base):
            if name == "__init__" and not dataclasses.is_dataclass(kind):
                yield from _arguments(owner, kind.__init__)
            elif name == "__enter__" or not name.startswith(("_", "model_")):
                yield from _member(f"{owner}.{name}", getattr(kind, name))


def _arguments(owner, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters, start=1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield owner, "*args" if parameter.kind is parameter.VAR_POSITIONAL else "**keywords"
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield owner, f"argument {place} is {parameter.name}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield owner, f"keyword {parameter.name}"
        if parameter.default is parameter.empty:
            yield owner, f"requires {parameter.name}"
        else:
            yield owner, f"default {parameter.name}={parameter.default!r}"


def _keywords(owner, *kinds):
    for field in (field for kind in kinds for field in dataclasses.fields(kind)):
        yield owner, f"keyword {field.name}"
        if field.default is not dataclasses.MISSING:
            yield owner, f"default {field.name}={field.default!r}"


def _configuration():
    yield from (("host.toml", key) for key in _host_keys(HostConfig))
    yield from (("[[rules]]", field.name) for field in dataclasses.fields(Rule))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edge.toml"
        for table in BOARD_TABLES:  # the board answers an unknown key with those that it knows
            path.write_text(f"{table}\nzzzzzzzz = 1")
            keys = _refusal(load_config, path).rpartition("the keys here are ")[2].split(", ")
            yield from (("edge.toml", f"{table} {key}".strip()) for key in keys)


def _host_keys(section):
    for key, field in section.model_fields.items():
        yield key
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                yield from (f"{key}.{inner}" for inner in _host_keys(kind))


def _refusal(function, *arguments):
    try:
        function(*arguments)
    except fademon.InputError as error:
        return str(error)
    raise AssertionError(f"{function} took what it should refuse")


def _routes(demo):
    api = demo.http.get(f"{demo.address}/openapi.json").json()
    for path, methods in api["paths"].items():
        for method, route in methods.items():
            owner = f"route {method.upper()} {path}"
            for parameter in route.get("parameters", ()):
                fields = _fields(parameter["schema"], api, parameter["name"])
                yield from ((owner, f"{parameter['in']} {field}") for field in fields)
                if parameter["required"]:
                    yield owner, f"requires {parameter['name']}"
            for content in route.get("requestBody", {}).get("content", {}).values():
                body = _resolved(content["schema"], api)
                yield from ((owner, f"takes {field}") for field in _fields(body, api))
                yield from ((owner, f"requires {name}") for name in body.get("required", ()))
            status, answer = min(route["responses"].items())
            yield owner, f"answers {status}"
            for media_type, content in answer.get("content", {}).items():
                yield owner, f"answers in {media_type}"
                yield from ((owner, f"gives {x}") for x in _fields(content.get("schema", {}), api))


def _prometheus(demo):
    def complete():
        text = demo.http.get(f"{demo.address}/metrics").text
        names = re.findall(r"(?m)^# TYPE (fademon_\w+)", text)
        return text if all(re.search(rf"(?m)^{name}\b", text) for name in names) else None

    text = wait_for(complete, "a value for every metric")
    for name, kind in re.findall(r"(?m)^# TYPE (fademon_\w+) (\w+)", text):
        yield f"prometheus {name}", f"is a {kind}"
    for name, labels in re.findall(r"(?m)^(fademon_\w+)\{(.*)\}", text):
        yield from ((f"prometheus {name}", f"label {x}") for x in re.findall(r'(\w+)="', labels))


def _alarms(demo):
    problem = demo.http.put("/rules/new", json={}).json()["errors"]["metric"]
    yield from (("alarm metric", name) for name in problem.removeprefix("give one of ").split(", "))
    rules = demo.get("/rules")
    yield from (("default rule", rule["name"]) for rule in rules if rule["source"] == "default")


def _fields(schema, document, path=""):
    """Each leaf of a JSON schema by its path and type, and each of its choices."""
    schema = _resolved(schema, document)
    for choice in (*schema.get("anyOf", ()), *schema.get("allOf", ())):
        yield from _fields(choice, document, path)
    for name, field in schema.get("properties", {}).items():
        yield from _fields(field, document, f"{path}.{name}".lstrip("."))
    if isinstance(schema.get("additionalProperties"), dict):
        yield from _fields(schema["additionalProperties"], document, f"{path}{{}}")
    if "items" in schema:
        yield from _fields(schema["items"], document, f"{path}[]")
    if schema.get("type") in ("boolean", "integer", "number", "string"):
        yield f"{path} ({schema['type']})".lstrip()
    yield from (f"{path} = {value}" for value in schema.get("enum", ()))


def _resolved(schema, document):
    if "$ref" not in schema:
        return schema
    found = document
    for key in schema["$ref"].split("/")[1:]:
        found = found[key]
    return found


if __name__ == "__main__":
    print(*describe(), sep="\n")
