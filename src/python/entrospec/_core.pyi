from os import PathLike
from typing import Any

from numpy.typing import NDArray

ELECTRONVOLT_NANOMETRES: float
LINE_BYTES: int
LINE_FIELDS: list[tuple[str, str, int]]
OUTCOME_BYTES: int
OUTCOME_FIELDS: list[tuple[str, str, int]]
OPTION_TAKES: dict[str, str]
STATUS_NAMES: list[str]
ENDS_NAMES: list[str]
POLARITY_NAMES: list[str]

class Error(ValueError): ...
class OptionError(Error): ...

class NoiseModel:
    @property
    def follows_level(self) -> bool: ...
    @property
    def profile(self) -> list[float]: ...
    @property
    def correlations(self) -> list[float]: ...

class Options:
    axis: list[float]
    energy_constant: float
    map_width: int
    measure_noise: bool
    noise_level: list[float]
    noise_model: NoiseModel | None
    def set(self, name: str, text: str) -> None: ...
    def check(self, points: int) -> None: ...

class Watch:
    def done(self) -> int: ...
    def stop(self) -> None: ...

class Plan32:
    def __init__(self, points: int, options: Options) -> None: ...
    def description(self) -> str: ...
    def noise_model(self, noisy: NDArray[Any]) -> NoiseModel: ...
    def denoise(
        self,
        noisy: NDArray[Any],
        clean: NDArray[Any],
        uncertainty: NDArray[Any] | None = None,
        watch: Watch | None = None,
    ) -> bytearray: ...
    def denoise_on_device(
        self, noisy: Any, clean: Any, outcomes: Any, stream: int, uncertainty: Any = None
    ) -> None: ...

class Plan64(Plan32): ...

class Prepared:
    def fit(self, has_neighbours: bool, whole_spectra: int) -> tuple[NoiseModel, str]: ...
    @property
    def output_points(self) -> int: ...
    @property
    def dtype(self) -> str: ...
    def find_lines(self, each_pole: bool, watch: Watch | None) -> bytearray: ...

def filter(
    pieces: list[Prepared],
    first: int,
    pool_model: str,
    arrays: list[list[NDArray[Any]]],
    watch: Watch | None,
) -> list[bytearray]: ...
def version() -> str: ...
def devices() -> list[tuple[str, bool, str]]: ...
def release_cards() -> None: ...
def read(
    path: str | PathLike[str], flags: list[tuple[str, str]]
) -> tuple[
    list[tuple[Any, ...]],
    list[str],
]: ...
def needs_extra(path: str | PathLike[str]) -> bool: ...
def describe_array(
    path: str | PathLike[str],
    name: str,
    x: list[float],
    x_name: str,
    x_unit: str,
    quantity: str,
    labels: list[str],
    coordinates: list[tuple[list[float], str, str]],
) -> None: ...
def spectral_dimension(
    dimensions: list[tuple[int, str, str]], usual: int | None, wanted: int | None
) -> int: ...
def noise_sample(spectra: int, points: int) -> list[int]: ...
def surroundings(
    options: Options, spectra: int, points: int, first: int, end: int
) -> tuple[int, int]: ...
def prepare(
    rows: NDArray[Any],
    first: int,
    spectra: int,
    phase: bool,
    labels: list[str],
    options: Options,
    grid: list[float],
) -> Prepared: ...
def prepare_dielectric(
    psi: NDArray[Any],
    delta: NDArray[Any],
    incidence: list[float],
    options: Options,
    grid: list[float],
) -> list[Prepared]: ...
def even_grid(numbers: list[float]) -> list[float]: ...
def points_between(
    options: Options, points: int, one_end: float, other_end: float
) -> tuple[int, int]: ...
def fourier_coefficients(
    noisy: NDArray[Any], clean: NDArray[Any], points: int, options: Options
) -> bytearray: ...

class Spec:
    def __init__(self, background: str) -> None: ...
    def add_band(self, name: str, one_end: float, other_end: float) -> None: ...
    def add_ratio(self, text: str) -> None: ...
    def set_sensitivity(self, name: str, factor: float) -> None: ...

def with_map_steps(
    parts: list[Prepared], together: bool, align: list[str], watch: Watch | None
) -> list[Prepared]: ...
def measure(
    parts: list[Prepared], spec: Spec, mask: list[float], watch: Watch | None
) -> tuple[list[str], tuple[bytearray, list[int]], list[tuple[str, float]], list[str]]: ...
def components(
    prepared: Prepared, watch: Watch | None
) -> dict[str, tuple[bytearray, list[int]]] | None: ...
