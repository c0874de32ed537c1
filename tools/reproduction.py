"""Renew the tables of docs/reproduction.md from figures/*/results.json, and leave its prose."""

import json
import re
from pathlib import Path

from sparseis.plot.report import CLAIM_COLUMNS, claim_row, markdown_table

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


def _read(notebook: str) -> list[dict]:
    results = json.loads((ROOT / "figures" / notebook / "results.json").read_text(encoding="utf-8"))
    return results["claims"]


def _kind(claim: dict) -> str:
    if claim["holds"] is None:
        return "Not run"
    if not claim["holds"]:
        return "No"
    return "Holds if" if claim["condition"] else "Yes"


def _summary(papers: list[str]) -> str:
    columns = ("Yes", "Holds if", "No", "Not run")
    rows = []
    for name in papers:
        kinds = [_kind(claim) for claim in _read(name) if claim["source"] == "paper"]
        rows.append((f"[{name}](../notebooks/{name}.ipynb)", *map(kinds.count, columns)))
    return markdown_table(("The paper's claims", *columns), rows)


def _claims(notebook: str) -> str:
    return markdown_table(CLAIM_COLUMNS, map(claim_row, _read(notebook)))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
