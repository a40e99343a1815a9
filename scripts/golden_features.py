"""Golden runs of what surrounds the filter: batches, axes, angles, alignment, joining and measure."""

import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Unlike a Generator's, its numbers are promised to stay the same in each release of NumPy.
Random = np.random.RandomState


def line(points: int, centre: float | Array, width: float = 0.07) -> Array:
    return np.exp(-0.5 * ((np.linspace(0, 1, points) - centre) / width) ** 2)


def save_table(path: Path, titles: str, *columns: Array) -> None:
    np.savetxt(path, np.transpose(columns), "%.4f", ",", header=titles, comments="")


def two_states(
    random: Random, side: int, points: int, shifts: float | Array = 0, counts: float = 200
) -> Array:
    share = np.tanh(np.linspace(-3, 3, side))[:, None, None] * np.ones((side, 1))
    lines = (1.4 + share) * line(points, 0.33 + shifts) + (1.4 - share) * line(
        points, 0.68 + shifts
    )
    return random.poisson(counts * (0.3 + lines)).astype(float)


def batch(random: Random, folder: Path) -> None:
    centres, heights = random.uniform(0.45, 0.55, (2, 1024, 1))
    lines = heights * line(64, centres, 0.04) + 0.3 * line(64, 0.2, 0.04)
    np.save(folder / "in.npy", random.normal(lines, 0.05).round(4))


def critical_points(random: Random, folder: Path) -> None:
    nm = np.linspace(200, 1700, 600)
    y = sum((0.1 / (1239.84 / nm - at + 0.12j)).imag for at in (1.1, 3.3, 4.6))
    save_table(folder / "in.csv", "Wavelength (nm),y", nm, random.normal(y, 0.003))


def angles(random: Random, folder: Path) -> None:
    nm = np.linspace(300, 900, 121)
    psi = random.normal(20 + 8 * line(121, 0.4), 0.05)
    delta = random.normal(290 + nm / 8 + 15 * line(121, 0.3), 0.2) % 360
    save_table(folder / "in.csv", "Wavelength (nm),Psi,Delta", nm, psi, delta)


def still(random: Random, folder: Path) -> None:
    np.save(folder / "in.npy", two_states(random, 12, 40))
    np.save(folder / "regions.npy", np.arange(144).reshape(12, 12) // 40)


def weak_and_strong(random: Random, folder: Path) -> None:
    """The pixels are shuffled, so that only the partner shows which are alike."""
    order = np.divmod(random.permutation(256).reshape(16, 16), 16)
    np.save(folder / "in.npy", two_states(random, 16, 40, counts=1)[order])
    np.save(folder / "other.npy", two_states(random, 16, 24)[order])


def two_regions(random: Random, folder: Path) -> None:
    rows, order = ["region,spectrum,x,y"], random.permutation(256)
    for index, points in enumerate((40, 24)):
        spectra = two_states(random, 16, points, counts=1 + 200 * index).reshape(-1, points)[order]
        rows += [f"{index}: line {index},{k},{j},{y}" for (k, j), y in np.ndenumerate(spectra)]
    (folder / "in.csv").write_text("\n".join(rows) + "\n")


def charging(random: Random, folder: Path) -> None:
    shifts = np.linspace(-0.08, 0.08, 12)[:, None] * np.ones((12, 1, 1))
    np.save(folder / "in.npy", two_states(random, 12, 40, shifts))


def drifting(random: Random, folder: Path) -> None:
    row, column, time = np.meshgrid(range(32), range(32), np.linspace(-0.5, 0.5, 20), indexing="ij")
    image = np.tanh(3 * np.sin((row + 3 * time) / 2.5) * np.sin((column + 4 * time) / 3.1))
    counts = random.poisson(100 * np.exp(0.8 * image) * (0.5 + line(20, 0.5, 0.15)))
    np.save(folder / "in.npy", counts.astype(float))


@dataclass(frozen=True)
class Feature:
    make: Callable[[Random, Path], None]
    words: str
    says: str = ""
    """Words of the summary which show that the feature acted."""
    outputs: tuple[str, ...] = ("out.npy", "errors.npy")

    def run(self, program: Path, folder: Path, *more: str) -> str:
        """Returns the summary."""
        self.make(Random(1), folder)
        words = [*self.words.split(), "--backend", "cpu", *more]
        done = subprocess.run([program, *words], cwd=folder, capture_output=True, text=True)
        if done.returncode != 0 or self.says not in done.stderr:
            raise RuntimeError(f"{self.words} should succeed and say {self.says!r}: {done.stderr}")
        return done.stderr

    def rows(self, path: Path) -> NDArray[np.float32]:
        """A sample of an output, in rows that each have one scale."""
        if path.suffix == ".csv":
            return np.loadtxt(path, "f4", delimiter=",", skiprows=1).T
        values = np.atleast_2d(np.load(path))
        rows = values.reshape(-1, values.shape[-1])
        # An odd step does not fall in with an image's width.
        sample: NDArray[np.float32] = rows[:: len(rows) // 16 | 1].astype("f4")
        return sample.T if self.words.startswith("measure") else sample


TABLE = "denoise in.csv out.npy --uncertainty errors.npy"
CUBE = "denoise in.npy out.npy --uncertainty errors.npy"
CURVATURE = "--axis energy --derivative 2"
MEASURE = (
    "measure in.npy out.npy --axis-range 280,292 --band A=281,286 --band B=286,291 --ratio B/A "
    "--sensitivity A=1 --sensitivity B=2"
)
LINES = "measure in.npy out.npy --axis-range 280,292 --line A=284 --line B=288 --ratio B/A"
PARTS = ("loadings.csv", "scores.npy", "kinds.npy", "kind-spectra.csv")
SHIFTED = "were taken out for pooling"
FEATURES = {
    "large batch": Feature(batch, CUBE),
    "sections": Feature(critical_points, f"{TABLE} {CURVATURE}"),
    "dielectric": Feature(angles, f"{TABLE} --dielectric --angle 70", "N, C and S"),
    "dielectric derivative": Feature(
        angles, f"{TABLE} --dielectric --angle 70 {CURVATURE}", "N, C and S"
    ),
    "angles on a grid": Feature(angles, f"{TABLE} --grid 350,850,7", "for Delta"),
    "pooled errors": Feature(still, f"{CUBE} --pool --spatial", "pooled with"),
    "align energy": Feature(charging, f"{CUBE} --pool --align energy", SHIFTED),
    "align drift": Feature(drifting, f"{CUBE} --pool --align drift", "were registered"),
    "together": Feature(
        two_regions,
        f"{TABLE} --pool --together",
        "pooled together",
        ("out-0.npy", "out-1.npy", "errors-0.npy", "errors-1.npy"),
    ),
    "together with": Feature(
        weak_and_strong, f"{CUBE} --pool --together-with other.npy", "pooled together"
    ),
    "components": Feature(
        still,
        "denoise in.npy out.npy --pool --components parts",
        "pooled with",
        tuple(f"parts/{name}" for name in PARTS),
    ),
    "measure raw": Feature(still, MEASURE, "Measured", ("out.npy",)),
    "measure pooled": Feature(still, f"{MEASURE} --pool", "pooling kept", ("out.npy",)),
    "measure aligned": Feature(
        charging, f"{MEASURE} --pool --align energy", "were taken out", ("out.npy",)
    ),
    "measure lines": Feature(still, f"{LINES} --pool", "pooling kept", ("out.npy",)),
    "measure by mask": Feature(still, f"{MEASURE} --mask regions.npy", "Measured", ("out.npy",)),
}
