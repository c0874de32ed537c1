"""Renew the tables of docs/reproduction.md from figures/*/results.json, and leave its prose."""

import json
import re
from pathlib import Path

from sparseis.plot.report import VERDICTS, markdown_table

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/reproduction.md"
BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def page() -> str:
    text = PAGE.read_text(encoding="utf-8")
    papers = [match[2] for match in BLOCK.finditer(text) if match[2] != "summary"]

    def renew(match: re.Match) -> str:
        tables = _summary(papers) if match[2] == "summary" else _claims(match[2])
        return f"{match[1]}\n{tables}\n\n{match[3]}"

    return BLOCK.sub(renew, text)


def _read(notebook: str, source: str) -> list[dict]:
    results = json.loads((ROOT / "figures" / notebook / "results.json").read_text(encoding="utf-8"))
    return [claim for claim in results["claims"] if claim["source"] == source]


def _summary(papers: list[str]) -> str:
    rows = []
    for name in papers:
        theirs, ours = ([claim["holds"] for claim in _read(name, s)] for s in ("paper", "ours"))
        counts = [f"{verdicts.count(True)} of {len(verdicts)}" for verdicts in (theirs, ours)]
        rows.append((f"[{name}](../notebooks/{name}.ipynb)", *counts, (theirs + ours).count(None)))
    return markdown_table(("Notebook", "The paper's claims that hold", "Ours", "Not run"), rows)


def _claims(notebook: str) -> str:
    tables = []
    for source, heading in (("paper", "The paper says"), ("ours", "We aim for")):
        rows = [
            (c["claim"], c["measured"], f"{VERDICTS[c['holds']]}. {c['reason']}")
            for c in _read(notebook, source)
        ]
        tables.append(markdown_table((heading, "Measured", "Holds?"), rows))
    return "\n\n".join(tables)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
