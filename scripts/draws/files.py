"""Writes a data set in its format, with no help from the program."""

from pathlib import Path

import numpy as np
import tifffile

from .samples import ANGLE, Dice, Region, Sample

SUFFIXES = {
    "npy": "npy", "envi": "hdr", "ripple": "rpl", "raw": "bin", "tiff": "tif", "table": "csv",
    "long": "csv", "vamas map": "vms", "vamas": "vms", "angles": "csv", "woollam": "dat",
}  # fmt: skip
BAD_BAND = 0
PHOTON_ENERGY = 8047.8


def draw_layout(dice: Dice, sample: Sample) -> None:
    """Some files can be read only with a flag."""
    region = sample.regions[0]
    if sample.format == "raw":
        sample.needs = {"shape": [",".join(map(str, region.y.shape))], "dtype": [">f4"]}
    if sample.format == "npy" and region.pixels and dice.chance(0.15):
        sample.needs = {"spectral-axis": ["0"]}
    if sample.format == "tiff":
        sample.needs = {"spectral-axis": ["0"]}
    if sample.format == "table" and dice.chance(0.15):
        sample.needs = {"layout": [dice.choice(["bare-columns", "bare-rows"])]}
        region.x, sample.unit = None, ""
    elif sample.format == "table" and dice.chance(0.15):
        sample.needs = {"decimal": ["comma"]}


def write_envi(dice: Dice, sample: Sample, path: Path) -> None:
    region = sample.regions[0]
    interleave = dice.choice(["bip", "bil", "bsq"])
    order = {"bip": (0, 1, 2), "bil": (0, 2, 1), "bsq": (2, 0, 1)}[interleave]
    region.y.transpose(order).astype("<f4").tofile(path.with_suffix(".img"))
    lines = ["ENVI", "lines = {}\nsamples = {}\nbands = {}".format(*region.y.shape)]
    lines += ["data type = 4", "byte order = 0", f"interleave = {interleave}"]
    if region.x is not None:
        lines += ["wavelength units = nm", f"wavelength = {{{', '.join(map(str, region.x))}}}"]
    if "bad bands" in sample.traits:
        marks = (str(int(band != BAD_BAND)) for band in range(region.points))
        lines.append(f"bbl = {{{', '.join(marks)}}}")
    path.write_text("\n".join(lines) + "\n")


def write_ripple(region: Region, path: Path) -> None:
    region.y.astype("<f8").tofile(path.with_suffix(".raw"))
    keys: dict[str, object] = dict(zip(("height", "width", "depth"), region.y.shape, strict=True))
    keys |= {"offset": 0, "data-type": "float", "data-length": 8, "record-by": "vector"}
    keys |= {"byte-order": "little-endian"}
    if (x := region.x) is not None:
        keys |= {"depth-origin": x[0], "depth-scale": x[1] - x[0], "depth-units": "nm"}
    path.write_text("key\tvalue\n" + "".join(f"{key}\t{value}\n" for key, value in keys.items()))


def table_text(sample: Sample) -> str:
    region = sample.regions[0]
    rows = np.atleast_2d(region.y)
    if region.x is None:
        cells = rows if sample.needs["layout"] == ["bare-rows"] else rows.T
        return "".join(",".join(map(str, row)) + "\n" for row in cells)
    names = ["Psi", "Delta"] if sample.is_ellipsometry else [f"s{k}" for k in range(len(rows))]
    lines = [["Wavelength (nm)", *names], *np.vstack([region.x, rows]).T.tolist()]
    text = "".join(",".join(map(str, line)) + "\n" for line in lines)
    return text.replace(",", ";").replace(".", ",") if "decimal" in sample.needs else text


def long_text(sample: Sample) -> str:
    lines = ["region,spectrum,x,y,axis,unit,quantity,sample,angle"]
    for region in sample.regions:
        assert region.x is not None
        lines += [
            f"{region.name},{k},{region.x[j]},{y},Wavelength,nm,counts,-,-"
            for (k, j), y in np.ndenumerate(region.y)
        ]
    return "\n".join(lines) + "\n"


def woollam_text(psi: Region, delta: Region) -> str:
    assert psi.x is not None
    lines = ["title", "VASEmethod[]", "nm"]
    for k, rows in enumerate(zip(np.atleast_2d(psi.y), np.atleast_2d(delta.y), strict=True)):
        lines += [
            f"E\t{x}\t{ANGLE + 5 * k}\t{one}\t{other}\t0.3\t1.5"
            for x, one, other in zip(psi.x, *rows, strict=True)
        ]
    return "\n".join(lines) + "\n"


def vamas_text(sample: Sample) -> str:
    is_map = sample.format == "vamas map"
    items: list[object] = [
        "VAMAS Surface Chemical Analysis Standard Data Transfer Format 1988 May 4"
    ]
    items += ["institute", "model", "", "experiment", 0, "MAP" if is_map else "NORM", "REGULAR"]
    items += [1] + [1, 1, 1] * is_map + [0, 0, 0, 0, 0]
    items.append(len(sample.regions) * np.prod(sample.pixels))
    for region in sample.regions:
        assert region.x is not None
        for place in np.ndindex(sample.pixels):
            y = region.y[place]
            items += [region.name, "sample", 2024, 1, 2, 3, 4, 5, 0, 0, "XPS"]
            items += [index + 1 for index in reversed(place)] * is_map
            items += ["Cu", PHOTON_ENERGY, 300, 1e37, 1e37] + [100, 100] * is_map
            items += [54, 0, "FAT", 20, 1, 4.5, 0, 0, 0, 0, 0, *region.name.split(), -1]
            items += ["Kinetic Energy", "eV", region.x[0], region.x[1] - region.x[0]]
            items += [1, "counts", "d", "pulse counting", 0.1, 1, 0, 0, 0, 0, 0]
            items += [len(y), y.min(), y.max(), *y]
    return "".join(f"{item}\r\n" for item in [*items, "end of experiment"])


def name_of(sample: Sample, stem: str) -> str:
    return f"{stem}.{SUFFIXES[sample.format]}"


def write(dice: Dice, sample: Sample, path: Path) -> None:
    region = sample.regions[0]
    y = np.moveaxis(region.y, -1, 0) if "spectral-axis" in sample.needs else region.y
    match sample.format:
        case "npy":
            types = ["f4", "f8"] + ["u2", "i4"] * bool(np.all(y == y.round()))
            np.save(path, y.astype(dice.choice(types), order="F" if dice.chance(0.1) else "C"))
        case "raw":
            y.astype(">f4").tofile(path)
        case "tiff":
            tifffile.imwrite(path, y.astype("f4"), photometric="minisblack")
        case "envi":
            write_envi(dice, sample, path)
        case "ripple":
            write_ripple(region, path)
        case "table" | "angles":
            path.write_text(table_text(sample))
        case "long":
            path.write_text(long_text(sample))
        case "woollam":
            path.write_text(woollam_text(*sample.regions))
        case _:
            path.write_text(vamas_text(sample))
