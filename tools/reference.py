"""Write docs/reference.md from the docstrings and the commands' options."""

import argparse
import inspect
from collections.abc import Iterator
from pathlib import Path

import sparseis
from sparseis._arguments import make_parser
from sparseis.plot.report import markdown_table

PAGE = Path(__file__).parents[1] / "docs/reference.md"
OPENING = """# Reference

`make docs` writes this page from the code. [methods.md](methods.md) gives the conventions.
"""


def page() -> str:
    members = {name: getattr(sparseis, name) for name in sparseis.__all__}
    parsers = next(a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    groups = {
        "Functions": {n: _member(n, m) for n, m in members.items() if not inspect.isclass(m)},
        "Classes": {n: _member(n, m) for n, m in members.items() if inspect.isclass(m)},
        "Commands": {f"sparseis {name}": _command(p) for name, p in parsers.choices.items()},
    }
    parts = [OPENING]
    for title, entries in groups.items():
        links = (f"[{name}](#{name.lower().replace(' ', '-')})" for name in entries)
        parts.append(f"**{title}:** {', '.join(links)}\n")
    for title, entries in groups.items():
        parts += [f"## {title}\n", *(f"### {name}\n\n{text}\n" for name, text in entries.items())]
    return "\n".join(parts)


def _member(name: str, member: object) -> str:
    text = inspect.getdoc(member)
    if not (inspect.isclass(member) and issubclass(member, Warning)):
        text = f"{name}({', '.join(_parameters(member))})\n\n{text}"
    return f"```text\n{text}\n```"


def _parameters(member: object) -> Iterator[str]:
    starred = False
    for name, parameter in inspect.signature(member).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            starred = True
            yield "*"
        if not name.startswith("_"):
            yield name if parameter.default is parameter.empty else f"{name}={parameter.default!r}"


def _command(parser: argparse.ArgumentParser) -> str:
    rows = []
    for action in parser._actions[1:]:  # the first is --help
        value = action.metavar or ("" if action.nargs == 0 else action.dest.upper())
        value = "|".join(map(str, action.choices)) if action.choices else value
        words = [*action.option_strings[-1:], *([value] if isinstance(value, str) else value)]
        rows.append((f"`{' '.join(words).strip()}`", action.help % vars(action)))
    return f"{parser.description[0].upper()}{parser.description[1:]}.\n\n" + markdown_table(
        ("Argument", "Meaning"), rows
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
