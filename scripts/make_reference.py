"""Write the manual's pages on the commands, the settings and the Python API, from the code."""

import argparse
import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import autoseg_htk
from orchestrator.cli import COMMANDS, EXAMPLES, build_parser
from orchestrator.settings.root import Settings
from orchestrator.settings.sections import Section

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
_NOTE = "<!-- Written by scripts/make_reference.py. Edit the code, and run that. -->"
_SETTINGS_INTRODUCTION = """\
The defaults are meant to hold on any corpus. To change one, pass a TOML file with `--config`. Flags take precedence.
An unknown name is an error, and a relative path counts from the file's folder.

```toml
recipe = "two-stage"

[corpus]
language = "de"

[output]
formats = ["json", "hts"]
```

`run.json` records the settings of each run. `align` takes the recipe and `[training]` from its models."""
_API_INTRODUCTION = """\
These are all the public names of `autoseg_htk`; `import orchestrator` gives the same. The tests run each example. In
them, `out` holds the results of the example corpus, `aligner` is loaded from `out/model`, and `samples`, `rate` and
`text` are those of `examples/corpus/low/01.flac`."""
_API = (
    "Aligner Aligned Interval segment align refine validate evaluate Result Validation Evaluation Settings AutosegError"
)


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    titles = list(header)
    lines = [titles, ["---"] * len(titles), *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def options_of(command: str) -> dict[str, list[argparse.Action]]:
    """By the title of their group."""
    (commands,) = (a for a in build_parser(command)._actions if isinstance(a, argparse._SubParsersAction))
    groups: dict[str, list[argparse.Action]] = {}
    for number, group in enumerate(commands.choices[command]._action_groups):
        actions = [a for a in group._group_actions if a.help != argparse.SUPPRESS and a.dest != "help"]
        groups.setdefault(str(group.title) if number > 1 else "", []).extend(actions)
    return groups


def option_table(actions: Iterable[argparse.Action]) -> str:
    rows = []
    for action in actions:
        value = "" if action.nargs == 0 else action.metavar or action.dest.upper()
        value = "{" + ",".join(action.choices) + "}" if action.choices else value
        name = f"{', '.join(action.option_strings)} {value}".strip()
        required = " (required)" if action.required and action.option_strings else ""
        meaning = re.sub(r"(?<!\S)(--[a-z-]+|\*\S*)", r"`\1`", action.help or "")
        rows.append((f"`{name}`", meaning + required))
    return table(("Argument", "Meaning"), rows)


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "`autoseg-htk CORPUS` is short for `autoseg-htk segment CORPUS`. Each command has `--help`."
    options = {command: options_of(command) for command in COMMANDS}
    titles = [title for groups in options.values() for title in groups if title]
    shared: dict[str, Any] = {}
    for command, summary in COMMANDS.items():
        yield f"## {command}\n\n{summary[0].upper()}{summary[1:]}."
        yield "```sh\n" + "".join(f"autoseg-htk {example}\n" for example in EXAMPLES[command]) + "```"
        common = {title: actions for title, actions in options[command].items() if titles.count(title) > 1}
        yield option_table(a for title, actions in options[command].items() if title not in common for a in actions)
        yield "Also the options for " + ", ".join(f"[{t}](#{t.replace(' ', '-')})" for t in common) + "."
        shared |= common
    yield "## Shared options"
    for title, actions in shared.items():
        yield f"### {title.capitalize()}\n\n{option_table(actions)}"


def described_fields(owner: type) -> dict[str, tuple[str, str]]:
    """Each public field's annotation, and the string below it."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    assert isinstance(definition, ast.ClassDef)
    fields = {}
    for field, below in pairwise([*definition.body, None]):
        if isinstance(field, ast.AnnAssign) and not (name := ast.unparse(field.target)).startswith("_"):
            text = str(ast.literal_eval(below.value)) if isinstance(below, ast.Expr) else ""
            fields[name] = ast.unparse(field.annotation), " ".join(text.split())
    return fields


def settings_tables(section: type[Section], path: tuple[str, ...] = ()) -> Iterator[str]:
    groups = options_of("refine" if "refine" in path else "segment").values()
    actions = [action for group in groups for action in group] if len(path) < 2 else []
    rows, inner = [], {}
    for name, (_, meaning) in described_fields(section).items():
        field = section.model_fields[name]
        if isinstance(field.default, Section):
            inner[name] = type(field.default)
            continue
        flags = ", ".join(f"`{a.option_strings[-1]}`" for a in actions if a.dest in (name, f"no_{name}"))
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        if len(choices) > 1:
            meaning += " One of " + ", ".join(f"`{choice}`" for choice in choices) + "."
        rows.append((f"`{name}`", flags, "" if field.default is None else f"`{json.dumps(field.default)}`", meaning))
    yield f"## `[{'.'.join(path)}]`" if path else "## At the top"
    yield table(("Setting", "Flag", "Default", "Meaning"), rows)
    for name, kind in inner.items():
        yield from settings_tables(kind, (*path, name))


def docstring(item: object) -> str:
    text, prompt, example = (inspect.getdoc(item) or "").partition(">>>")
    return text.strip() + (f"\n\n```pycon\n{prompt}{example}\n```" if prompt else "")


def call(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return f"`{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}`"


def api_page() -> Iterator[str]:
    yield f"# Python API\n\n{_API_INTRODUCTION}"
    for name in sorted(set(autoseg_htk.__all__) - {"__version__"}, key=_API.split().index):
        item = getattr(autoseg_htk, name)
        yield f"## {name}"
        if not isinstance(item, type):
            yield f"{call(name, item)}\n\n{docstring(item)}"
            continue
        yield docstring(item)
        if item is Settings:
            yield "Its fields are the [settings](settings.md)."
            continue
        members = {key: value for key, value in vars(item).items() if not key.startswith("_")}
        fields = described_fields(item)
        for key, member in members.items():
            if isinstance(member, property) and member.fget:
                result = inspect.getsource(member.fget).split("->")[1].split(":\n")[0].strip()
                fields[key] = result, " ".join((member.__doc__ or "").split())
        if fields:
            rows = ((f"`{key}`", f"`{kind.replace(' | ', '` or `')}`", text) for key, (kind, text) in fields.items())
            yield table(("Attribute", "Type", "Meaning"), rows)
        for key, member in members.items():
            if inspect.isfunction(member) or isinstance(member, classmethod):
                method = getattr(item, key)
                yield f"### {name}.{key}\n\n{call(key, method)}\n\n{docstring(method)}".strip()


def pages() -> dict[str, str]:
    parts = {
        "commands.md": commands_page(),
        "settings.md": ("# Settings", _SETTINGS_INTRODUCTION, *settings_tables(Settings)),
        "api.md": api_page(),
    }
    return {name: "\n\n".join((_NOTE, *page)) + "\n" for name, page in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8")
