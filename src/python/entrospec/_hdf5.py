"""The other files in which an HDF5 file keeps values."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import _core


def _places(name: str, owner: Path, variable: str) -> list[Path]:
    """Where the library may look for a file, given the variable that has its further folders."""
    folders = os.environ.get(variable, "").replace("${ORIGIN}", str(owner.parent))
    own = Path(name).name if Path(name).is_absolute() else name
    further = [Path(folder, own) for folder in folders.split(os.pathsep) if folder]
    first = [Path(name)] if Path(name).is_absolute() else []
    return [place for place in (*first, *further, owner.parent / own, Path(own)) if place.is_file()]


def _sources(dataset: Any) -> Iterator[tuple[str, str, list[Path]]]:
    """Of a virtual dataset: each file's name, the dataset in it, and where it was found."""
    owner = Path(dataset.file.filename)
    if not dataset.is_virtual:
        return
    made = dataset.id.get_create_plist()
    for name, inner in dict.fromkeys(
        (made.get_virtual_filename(k), made.get_virtual_dsetname(k))
        for k in range(made.get_virtual_count())
    ):
        # A numbered series ends where its files do.
        if "%b" not in name + inner:
            yield name, inner, [owner] if name == "." else _places(name, owner, "HDF5_VDS_PREFIX")


def check_sources(dataset: Any) -> None:
    """The library gives zeros for a source that is missing, and no error."""
    import h5py

    for name, inner, places in _sources(dataset):
        if not places:
            raise _core.Error(f"{dataset.name!r} has values in {name}, which is missing")
        with h5py.File(places[0]) as file:
            if (source := file.get(inner)) is None:
                raise _core.Error(f"{dataset.name!r} has values in {name}, which lacks {inner!r}")
            check_sources(source)


def datasets_of(file: Any) -> list[Any]:
    nodes: list[Any] = []
    file.visititems(lambda _, node: nodes.append(node))
    return [node for node in nodes if hasattr(node, "shape")]


def linked_files(path: Path) -> set[Path]:
    """Those of its external links, virtual datasets and external storage, and theirs in turn."""
    import h5py

    found, waiting = {path.resolve()}, [path]
    while waiting:
        if not h5py.is_hdf5(owner := waiting.pop()):
            continue
        with h5py.File(owner) as file:
            links: list[Any] = []
            file.visititems_links(lambda _, link, links=links: links.append(link))
            places = [
                place
                for link in links
                if isinstance(link, h5py.ExternalLink)
                for place in _places(link.filename, owner, "HDF5_EXT_PREFIX")
            ]
            for dataset in datasets_of(file):
                places += [place for *_, own in _sources(dataset) for place in own]
                for name, *_ in dataset.external or ():
                    places += _places(name, owner, "HDF5_EXTFILE_PREFIX")
        new = {place.resolve() for place in places} - found
        found |= new
        waiting += new
    return found
