"""Writes the binary files of instruments."""

import struct
import zlib
from pathlib import Path

import numpy as np


def write_phi(name, traces, sweeps=None, more=(), times=None):
    """Each trace is a name and cycles x points, and each sweep a start, a step and a pass energy."""
    lines = ["SOFH", "Technique: XPS", "XraySource: Al 1486.6 mono", *more]
    for k, (title, y) in enumerate(traces, 1):
        start, step, energy = sweeps[k - 1] if sweeps else (100 * k, -0.25, 55)
        lines.append(
            f"SpectralRegDef: {k} 1 {title} 6 {y.shape[1]} {step} {start} 0 0 0 0.1 {energy} AREA"
        )
    if times is not None:
        traces = [*traces, ("s", np.array([times]))]
    heads, values = struct.pack("<4i", 1, len(traces), 96 * len(traces), 16), b""
    for k, (title, y) in enumerate(traces, 1):
        heads += struct.pack(
            "<8i24x16s4s2i12x",
            k,
            1,
            1,
            k,
            1,
            *y.shape[::-1],
            1,
            b"s" if title == "s" else b"c/s",
            b"f4",
            4 * y.size,
            16 + 96 * len(traces) + len(values),
        )
        values += y.astype("<f4").tobytes()
    Path(name).write_bytes("\r\n".join([*lines, "EOFH", ""]).encode() + heads + values)
    return name


def write_igor(name, y, order="<"):
    note, units = b"[SES]\rExcitation Energy=1486.6\r", (b"Counts", b"Kinetic Energy [eV]")
    head = bytearray(384)
    struct.pack_into(order + "2h5i", head, 0, 5, 0, 320 + y.nbytes, 0, len(note), *map(len, units))
    struct.pack_into(
        order + "ih", head, 76, y.size, {"f4": 2, "f8": 4, "u2": 0x50, "i4": 0x20}[y.dtype.str[1:]]
    )
    struct.pack_into(order + "32s8x4i", head, 92, b"wave", *(*y.shape[::-1], 0, 0, 0)[:4])
    struct.pack_into(order + "d24xd", head, 148, 0.5, 1000)
    struct.pack_into(order + "H", head, 2, -sum(struct.unpack(order + "192H", head)) % 65536)
    Path(name).write_bytes(
        head + y.astype(order + y.dtype.str[1:]).tobytes() + note + b"".join(units)
    )
    return name


def png_chunk(kind, content):
    return (
        struct.pack(">I", len(content))
        + kind
        + content
        + struct.pack(">I", zlib.crc32(kind + content))
    )


def write_accurion_png(name, image, values_first=True):
    height, width = image.shape
    values = png_chunk(b"tEXt", b".ACCURION_RAWDATA\0header" + image.astype(">f4").tobytes())
    picture = png_chunk(b"IDAT", zlib.compress(bytes(height * (width + 1))))
    head = png_chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, 0, 0, 0, 0))
    body = values + picture if values_first else picture + values
    Path(name).write_bytes(b"\x89PNG\r\n\x1a\n" + head + body + png_chunk(b"IEND", b""))


def write_accurion_map(psi, delta):
    lines = ["#AOI\tLambda\tDelta\tPsi\tExposureTime", "#deg\tnm\tdeg\tdeg\tµs"]
    for j in range(psi.shape[-1]):
        write_accurion_png(f"psi {j}.png", psi[..., j])
        write_accurion_png(f"delta {j}.png", delta[..., j], values_first=False)
        lines.append(f"50.0\t{400 + 20 * j}\tdelta {j}.png\tC:\\run\\psi {j}.png\t{100 + j}")
    Path("map.ds.dat").write_bytes("\r\n".join(lines).encode("latin-1"))
    return "map.ds.dat"
