"""The filter as a scikit-learn transformer. Each sample is a spectrum."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._pieces import DataSet, Shared

_LEAST_POINTS = {False: 16, True: 3}


class Denoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """`fit` learns the noise, and with `pool` what the spectra share. `transform` then takes each
    spectrum alone, so nothing leaks between a test set and the training set.

    The parameters are those of `entrospec.denoise`; `options` is a dictionary of any others.
    Spectra that are too short to filter pass through, with a warning.
    """

    def __init__(
        self,
        x: ArrayLike | None = None,
        *,
        derivative: int = 0,
        pool: bool = False,
        despike: bool = False,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.x = x
        self.derivative = derivative
        self.pool = pool
        self.despike = despike
        self.options = options

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _checked(self, spectra: Any, reset: bool) -> tuple[NDArray[Any], DataSet]:
        rows = validate_data(
            self, spectra, reset=reset, dtype=[np.float64, np.float32], ensure_all_finite=False
        )
        options: Any = {
            "derivative": self.derivative,
            "pool": self.pool,
            "despike": self.despike,
            **(self.options or {}),
        }
        data = DataSet(len(rows), rows.shape[1], 0, self.x, options)
        if options.get("spatial") or data.is_indivisible:
            raise ValueError(
                "spatial, labels, and phase with pool, need the whole map; use entrospec.denoise"
            )
        return rows, data

    def fit(self, X: Any, y: Any = None) -> Self:
        # A fit that fails must leave it unfitted.
        if hasattr(self, "shared_"):
            del self.shared_
        rows, data = self._checked(X, reset=True)
        if data.points < _LEAST_POINTS[bool(self.pool)] and not self.derivative:
            warnings.warn(
                f"spectra of {data.points} points are too short to filter, and pass through",
                stacklevel=2,
            )
            self.shared_: Shared | None = None
            return self
        data.native().check(data.points)
        self.shared_ = data.fit(rows)
        return self

    def transform(self, X: Any) -> NDArray[Any]:
        check_is_fitted(self, "shared_")
        rows, data = self._checked(X, reset=False)
        return (
            data.filter(rows, slice(0, len(rows)), self.shared_)[0][0]
            if self.shared_
            else rows.copy()
        )
