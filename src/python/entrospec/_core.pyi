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
    def fit(self, has_neighbours: bool) -> tuple[NoiseModel, str]: ...
    def filter(
        self,
        first: int,
        pool_model: str,
        clean: NDArray[Any],
        uncertainty: NDArray[Any] | None,
        watch: Watch | None,
    ) -> bytearray: ...
    def find_lines(self, each_pole: bool) -> bytearray: ...

def version() -> str: ...
def devices() -> list[tuple[str, bool, str]]: ...
def read(
    path: str | PathLike[str], flags: list[tuple[str, str]]
) -> tuple[
    list[tuple[str, NDArray[Any], list[float], str, str, str, list[str], NDArray[Any] | None]],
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
) -> None: ...
def noise_sample(spectra: int, points: int) -> list[int]: ...
def surroundings(
    options: Options, spectra: int, points: int, first: int, end: int
) -> tuple[int, int]: ...
def prepare(
    rows: NDArray[Any], first: int, spectra: int, phase: bool, labels: list[str], options: Options
) -> Prepared: ...
