"""Write docs/benchmarks.md, and the README's figures, from benchmarks/results/*.json.

The words of a part are in benchmarks/PART.md, with fields such as `{seconds:.1f}` for its figures.
In the README, `<!-- PART: {seconds:.1f} -->` and `<!-- end -->` enclose a figure.
"""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PARTS = ROOT / "benchmarks"
RESULTS = PARTS / "results"
PAGE = ROOT / "docs/benchmarks.md"
README = ROOT / "README.md"
MARKER = re.compile(r"(<!-- (\w+): (\{[^}]*\}) -->).*?(<!-- end -->)")
INTRODUCTION = """\
# Benchmarks

`make bench` measures everything here, and `make bench ONLY="ava blind"` only those parts. It saves
the figures in `benchmarks/results` and writes this page from them. A part's code and words are in
`benchmarks`, under the name in its heading.

- Where another library is compared with ours, each has one thread, and the other is asked for no
  more accuracy than ours. The improvement from a second thread is given apart.
- *The default* is the public function with its checks and its set-up, run to its own stopping
  criterion. The other libraries are tuned beforehand and stopped as soon as they are accurate
  enough, which costs them no time.
- The methods take turns, and each keeps its best time. Compiling is left out unless a part says so.
- A virtual machine's speed drifts, so a ratio can move by a quarter from one run to the next."""
# The order of the page. A part that is not named here comes last.
ORDER = (
    *("ava", "blind", "impedance", "migration", "avo_nmo"),
    *("refinement", "adaptive_ava", "adaptive_impedance", "elastic"),
    *("surveys", "cube", "wells_in_cubes", "seams"),
    *("start_up", "sliders", "workflow", "constants"),
)


def part_names() -> list[str]:
    found = {path.stem for path in PARTS.glob("*.md")}
    return [name for name in ORDER if name in found] + sorted(found.difference(ORDER))


def saved(part: str) -> dict | None:
    """The figures of a part, with the machine and the versions; None if it has not been run."""
    path = RESULTS / f"{part}.json"
    if not path.exists():
        return None
    return json.loads(path.read_text(encoding="utf-8"))


def fill(template: str, figures: dict) -> str:
    """Put in the figures. A line that names a list is written once for each of its items."""
    lines = []
    for line in template.splitlines():
        names = re.findall(r"\{(\w+)", line)
        lists = [name for name in names if isinstance(figures[name], list)]
        if lists:
            lines += [line.format_map(figures | {lists[0]: item}) for item in figures[lists[0]]]
        else:
            lines.append(line.format_map(figures))
    return "\n".join(lines)


def section(part: str, figures: dict | None) -> str:
    heading, body = (PARTS / f"{part}.md").read_text(encoding="utf-8").split("\n\n", 1)
    if figures is None:
        return f"{heading} (`{part}`)\n\nNot measured. Run `make bench ONLY={part}`."
    return f"{heading} (`{part}`)\n\n{fill(body, figures)}"


def page() -> str:
    sections = [INTRODUCTION]
    parts_by_setting: dict[str, list[str]] = {}
    for part in part_names():
        result = saved(part)
        if result is None:
            sections.append(section(part, None))
            continue
        sections.append(section(part, result["figures"]))
        versions = ", ".join(f"{name} {number}" for name, number in result["versions"].items())
        parts_by_setting.setdefault(f"{result['machine']}; {versions}", []).append(f"`{part}`")
    if parts_by_setting:
        sections.append("## Machine and versions")
    for setting, parts in parts_by_setting.items():
        sections.append(f"For {', '.join(parts)}:\n{setting}.")
    return "\n\n".join(sections) + "\n"


def readme() -> str:
    def renew(match: re.Match) -> str:
        opening, part, field, closing = match.groups()
        if part not in part_names():
            raise ValueError(f"{README.name} asks for a figure of {part!r}, which is not a part")
        result = saved(part)
        figure = "(not measured)" if result is None else fill(field, result["figures"])
        return opening + figure + closing

    return MARKER.sub(renew, README.read_text(encoding="utf-8"))


def write_pages() -> None:
    PAGE.write_text(page(), encoding="utf-8")
    README.write_text(readme(), encoding="utf-8")


if __name__ == "__main__":
    write_pages()
