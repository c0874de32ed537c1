"""The files that come with the package: the notebooks, their solutions, the list of public data."""

import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# In a clone, a notebook reaches the library's files by links such as ](../lib/sparseis/cli.py).
SOURCE_LINK = re.compile(rb"\]\(\.\./lib/sparseis/([\w/]+\.py)")


def package_folder(folder: str) -> Path:
    """A wheel carries the `folder` inside the package, and a clone has it at its top."""
    if (PACKAGE / folder).is_dir():
        return PACKAGE / folder
    return PACKAGE.parents[1] / folder


def write_notebooks(folder: Path, *, solutions: bool, overwrite: bool) -> list[Path]:
    """Copy the notebooks into `folder`, and if asked, the `solutions` into one below it.

    JupyterLab opens nothing above the folder in which it starts. So the library's files that the
    notebooks link to are copied into `folder`/source, and the links lead there.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; give a folder for the notebooks")
    contents = _with_sources("notebooks", folder, "source", folder)
    if solutions:
        contents |= _with_sources("solutions", folder / "solutions", "../source", folder)
    changed = [path for path in contents if path.exists() and path.read_bytes() != contents[path]]
    if changed and not overwrite:
        raise ValueError(
            f"{changed[0]} differs from ours; add --overwrite, or choose another folder"
        )
    for path, content in contents.items():
        if not path.exists() or path in changed:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return [path for path in contents if path.suffix == ".ipynb"]


def _with_sources(kind: str, target: Path, link: str, top: Path) -> dict[Path, bytes]:
    """What to write for the notebooks of a `kind`: each in `target`, from where `link` leads to
    `top`/source, and there the files that it links to."""
    contents = {}
    for notebook in sorted(package_folder(kind).glob("*.ipynb")):
        original = notebook.read_bytes()
        contents[target / notebook.name] = SOURCE_LINK.sub(rf"]({link}/\1".encode(), original)
        for name in SOURCE_LINK.findall(original):
            contents[top / "source" / name.decode()] = (PACKAGE / name.decode()).read_bytes()
    return contents
