"""The keywords that say what is to be measured: for the compiled module, and as flags."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _core

_FLAGS = {
    "bands": "band",
    "lines": "line",
    "fix": "fix",
    "free": "free",
    "windows": "window",
    "ratios": "ratio",
    "sensitivities": "sensitivity",
    "reference": "reference",
}


def _listed(items: Any) -> list[Any]:
    return [items] if isinstance(items, str) else list(items)


def _ends(what: str, ends: Any) -> list[float]:
    if np.shape(ends) != (2,):
        raise _core.OptionError(f"{what} must be (low, high), not {ends!r}")
    return [float(end) for end in ends]


def _references(reference: Any) -> dict[str, float]:
    pairs = dict([reference] if isinstance(reference, tuple) else reference or {})
    if len(pairs) > 1:
        raise _core.OptionError(f"there may be one reference, and not {len(pairs)}")
    return pairs


def add_features(
    spec: _core.Spec,
    bands: Mapping[str, Sequence[float]],
    lines: Mapping[str, float | Sequence[float]],
    windows: Sequence[Sequence[float]],
) -> None:
    for name, ends in bands.items():
        spec.add_band(name, *_ends(f"the band {name!r}", ends))
    for name, numbers in lines.items():
        spec.add_line(name, [float(number) for number in np.ravel(numbers)])
    for ends in windows:
        spec.add_window(*_ends("each window", ends))


def add_settings(
    spec: _core.Spec,
    fix: Mapping[str, float | None] | Sequence[str],
    free: Sequence[str],
    ratios: Sequence[str],
    sensitivities: Mapping[str, float],
    reference: Mapping[str, float] | tuple[str, float] | None,
) -> None:
    for trait in _listed(fix):
        spec.fix(trait, fix[trait] if isinstance(fix, Mapping) else None)
    for trait in _listed(free):
        spec.set_free(trait)
    for ratio in _listed(ratios):
        spec.add_ratio(ratio)
    for name, factor in sensitivities.items():
        spec.set_sensitivity(name, factor)
    for name, energy in _references(reference).items():
        spec.set_reference(name, energy)


def take_feature_flags(options: dict[str, Any]) -> list[str]:
    """Removes those keywords from `options`."""

    def text(value: Any) -> str:
        return ",".join(map(str, np.ravel(value).tolist()))

    flags = [] if options.pop("transmission", True) else ["--no-transmission"]
    options["reference"] = _references(options.get("reference"))
    for keyword, flag in _FLAGS.items():
        given = options.pop(keyword, None)
        for item in _listed(() if given is None else given):
            value = given[item] if isinstance(given, Mapping) else None
            flags.append(f"--{flag}={text(item)}" + ("" if value is None else f"={text(value)}"))
    return flags
