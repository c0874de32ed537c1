"""The files that come with the package: the notebooks, their solutions, the list of public data."""

import shutil
from pathlib import Path


def package_folder(folder: str) -> Path:
    """A wheel carries the `folder` inside the package, and a clone has it at its top."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parents[1] / folder


def write_notebooks(folder: Path, *, solutions: bool, overwrite: bool) -> list[Path]:
    """Copy the notebooks into `folder`, and if asked, the `solutions` into one below it."""
    sources = {
        folder / path.name: path for path in sorted(package_folder("notebooks").glob("*.ipynb"))
    }
    if solutions:
        worked = sorted(package_folder("solutions").glob("*.ipynb"))
        sources |= {folder / "solutions" / path.name: path for path in worked}
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; give a folder for the notebooks")
    changed = [t for t, s in sources.items() if t.exists() and t.read_bytes() != s.read_bytes()]
    if changed and not overwrite:
        raise ValueError(
            f"{changed[0]} differs from ours; add --overwrite, or choose another folder"
        )
    for target, source in sources.items():
        if not target.exists() or target in changed:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)  # not its permissions: an install may be read-only
    return list(sources)
