"""The command line's parser, built from the classes in `survey.options`."""

import argparse
import dataclasses
import sys
from pathlib import Path
from typing import Any, Literal, NoReturn, get_args, get_origin

from sparseis import __version__
from sparseis.survey.options import COMMANDS, InfoOptions, RepeatOptions
from sparseis.survey.options.types import alternatives, convert, flag

POSITIONAL = ("input", "stacks")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _Once(argparse.Action):
    """Stores a flag's value, and reports a repeated flag, which argparse would accept silently."""

    def __call__(self, parser: Any, namespace: Any, value: Any, name: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not self.default and earlier != value:
            value = self.repeated(parser, earlier, value, name)
        setattr(namespace, self.dest, value)

    def repeated(self, parser: Any, earlier: Any, value: Any, name: str | None) -> Any:
        if isinstance(earlier, Path) and self.dest != "output":
            parser.error(f"{name} names both {earlier} and {value}; it takes one file")
        print(f"sparseis: warning: {name} is given twice; only the last counts", file=sys.stderr)
        return value


class _Several(argparse.Action):
    """Stores a flag's value, or all its values if it is given again."""

    def __call__(self, parser: Any, namespace: Any, value: Any, name: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not None:
            value = (*earlier, value) if isinstance(earlier, tuple) else (earlier, value)
        setattr(namespace, self.dest, value)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sparseis", description="High-resolution seismic inversion.")
    parser.add_argument("--version", action="version", version=f"sparseis {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for options in (InfoOptions, *COMMANDS.values(), RepeatOptions):
        _add_command(commands, options)
    _add_lab(commands)
    _add_notebooks(commands)
    purpose = "Compile the solvers now, so that the lessons do not pause for it"
    commands.add_parser("compile", help=purpose, description=purpose)
    return parser


def _add_command(commands: Any, options: Any) -> None:
    purpose = options.__doc__.rstrip(".")
    parser = commands.add_parser(options.command, help=purpose, description=purpose)
    groups = {"": parser}
    for field in dataclasses.fields(options):
        title = field.metadata["group"]
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        groups[title].add_argument(*_flags(field.name), **_settings(field))


def _flags(name: str) -> list[str]:
    if name in POSITIONAL:
        return [name]
    if name == "output":
        return ["-o", "--output"]
    return [flag(name)]


def _settings(field: dataclasses.Field) -> dict[str, Any]:
    """The keywords of `add_argument` for one option."""
    settings: dict[str, Any] = {"help": _help(field)}
    if field.type is bool:
        return settings | {"action": "store_true"}
    if field.default is not dataclasses.MISSING:
        settings["default"] = field.default
    elif field.name not in POSITIONAL:
        settings["required"] = True
    settings["metavar"] = field.metadata["metavar"]
    settings["action"] = _Several if tuple[Path, ...] in get_args(field.type) else _Once
    kind = alternatives(field.type)[0]
    members = get_args(kind)
    if get_origin(kind) is Literal:
        return settings | {"choices": members, "type": type(members[0])}
    if get_origin(kind) is not tuple:
        return settings | {"type": _reader(field.type)}
    settings["type"] = _reader(members[0])
    if members[-1] is not Ellipsis:
        return settings | {"nargs": len(members)}
    if members[0] is str:  # with nargs, a list of strings would swallow a file name after it
        return settings | {"action": "append", "default": None if field.default is None else []}
    return settings | {"nargs": "*" if field.name in POSITIONAL else "+"}


def _help(field: dataclasses.Field) -> str:
    text = field.metadata["help"].replace("%", "%%")
    if field.type is bool or field.default in (None, (), dataclasses.MISSING):
        return text
    values = field.default if isinstance(field.default, tuple) else [field.default]
    texts = (f"{value:g}" if isinstance(value, float) else str(value) for value in values)
    return f"{text} (default: {' '.join(texts)})"


def _reader(kind: Any) -> Any:
    def read(text: str) -> Any:
        try:
            return convert(text, kind)
        except ValueError as advice:
            raise argparse.ArgumentTypeError(f"found {text!r}; {advice}") from None

    return read


def _add_notebooks(commands: Any) -> None:
    purpose = "Write the notebooks into a folder"
    add = commands.add_parser("notebooks", help=purpose, description=purpose).add_argument
    add(
        "output",
        type=Path,
        metavar="DIR",
        help="folder for the notebooks, which is created if necessary",
    )
    add("--solutions", action="store_true", help="add the solutions of the exercises")
    add("--overwrite", action="store_true", help="replace notebooks that have been changed")


def _add_lab(commands: Any) -> None:
    purpose = "Open the lessons in JupyterLab, and first write them and compile, if need be"
    parser = commands.add_parser("lab", help=purpose, description=purpose)
    where = "default: this folder if it holds the lessons or is a clone, or else sparseis-lessons"
    parser.add_argument("folder", type=Path, nargs="?", metavar="FOLDER", help=where)
