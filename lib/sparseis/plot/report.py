"""What a notebook leaves behind: its figures, and its table of claims."""

import ast
import json
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure

from sparseis._checks import one_of, optional_module
from sparseis.plot.panels import png
from sparseis.plot.sliders import Slider, slider_panel

RESULTS_FORMAT = 1
FONT_SIZE = 12  # legible on a projector
LARGE_PICTURE = 1_000_000  # bytes
VERDICTS = {True: "yes", False: "**no**", None: "not run"}


class Report:
    """Shows a notebook's results, and saves them if its parameter `output_dir` names a folder.

    `namespace` is the notebook's ``globals()``, after its cell of parameters has run.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self._display = optional_module("IPython.display", "notebooks")
        self._unseen = namespace.get("_unseen", False)  # see io.lessons
        rcParams["font.size"] = FONT_SIZE
        cells = namespace.get("In", [])
        declared, passed = _parameters(cells)
        unknown = sorted(set(passed) - set(declared))
        if unknown:
            raise ValueError(f"unknown parameter {unknown[0]!r}; choose from {', '.join(declared)}")
        one_of("size", namespace["size"], ("classroom", "paper"))
        self.name = name
        self.batch = bool(passed)
        self.parameters = {key: namespace[key] for key in declared if key != "output_dir"}
        self.folder = Path(str(namespace["output_dir"])) if namespace["output_dir"] else None
        self.claims: list[dict[str, Any]] = []
        self.tables: dict[str, list[dict[str, Any]]] = {}
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)

    def show(self, figure: Figure, name: str = "") -> None:
        """Show a figure, and save it as `name`.png if it has a name."""
        if self._unseen:
            return
        show(figure)
        if self.folder and name:
            picture = png(figure, dpi=110)
            if len(picture) > LARGE_PICTURE:
                picture = png(figure, dpi=110, small=True)
            (self.folder / f"{name}.png").write_bytes(picture)

    def sliders(self, draw: Callable[..., Figure], sliders: dict[str, Slider]) -> None:
        """Show the figure at the sliders' starting values, and then, outside a batch, sliders."""
        if self._unseen:
            return
        show(draw(**{name: slider.value for name, slider in sliders.items()}))
        if not self.batch:
            self._display.display(slider_panel(draw, sliders))

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Show a table, and keep it for results.json."""
        self.tables[name] = [dict(zip(header, map(str, row), strict=True)) for row in rows]
        self._show_table(header, [row.values() for row in self.tables[name]])

    def claim(
        self, says: str, measured: str, holds: bool | None, why: str = "", *, ours: bool = False
    ) -> None:
        """Record a claim of the paper, or one of `ours`; `holds` is None if it was not tried.

        `why` is the known reason for which it may fail. Without one, failing is a fault.
        """
        verdict = None if holds is None else bool(holds)
        self.claims = [claim for claim in self.claims if claim["claim"] != says]  # on a rerun
        entry = {
            "claim": says,
            "source": "ours" if ours else "paper",
            "measured": measured,
            "holds": verdict,
            "reason": "" if verdict else why,
        }
        self.claims.append(entry)

    def finish(self) -> None:
        """Show the table of claims, and write results.json."""
        claims = sorted(self.claims, key=lambda claim: claim["source"] == "ours")
        rows = [
            (c["source"], c["claim"], c["measured"], f"{VERDICTS[c['holds']]}. {c['reason']}")
            for c in claims
        ]
        self._show_table(("Source", "Claim", "This run", "Holds?"), rows)
        if self.folder:
            results = {
                "format_version": RESULTS_FORMAT,
                "notebook": self.name,
                "parameters": self.parameters,
                "claims": claims,
                "tables": self.tables,
            }
            text = json.dumps(results, indent=1, ensure_ascii=False)
            (self.folder / "results.json").write_text(text + "\n", encoding="utf-8")

    def surprises(self) -> list[str]:
        """The claims that fail for no known reason."""
        return [c["claim"] for c in self.claims if c["holds"] is False and not c["reason"]]

    def _show_table(self, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
        if not self._unseen:
            self._display.display(self._display.Markdown(markdown_table(header, rows)))


def show(figure: Figure) -> None:
    """Show a figure in a notebook, small enough to be stored there."""
    display = optional_module("IPython.display", "notebooks")
    display.display(display.Image(png(figure, dpi=72, small=True)))


def markdown_table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table in Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).strip().replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _parameters(cells: list[str]) -> tuple[list[str], list[str]]:
    """The names that the cell of parameters assigns, and those that papermill put after it.

    Papermill only warns of a name that it does not know, and a run would go on with the default.
    """
    for declared, passed in pairwise(cells):
        if passed.startswith("# Parameters\n"):
            return _assigned(declared), _assigned(passed)
    return [], []


def _assigned(source: str) -> list[str]:
    statements = [node for node in ast.parse(source).body if isinstance(node, ast.Assign)]
    return [ast.unparse(target) for node in statements for target in node.targets]
