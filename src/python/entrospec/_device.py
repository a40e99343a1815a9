"""Arrays on a CUDA device. Their own library allocates the result, on its current stream."""

import sys
from contextlib import nullcontext
from typing import Any

_DLPACK_CUDA_DEVICES = (2, 13)  # Device memory, and managed memory.


def is_on_device(array: Any) -> bool:
    where = getattr(array, "__dlpack_device__", None)
    return where is not None and int(where()[0]) in _DLPACK_CUDA_DEVICES


class DeviceLibrary:
    """What CuPy, PyTorch and the libraries of the array API standard have in common."""

    def __init__(self, array: Any) -> None:
        self._like = array
        self._name = type(array).__module__.partition(".")[0]
        if self._name in ("cupy", "torch"):
            self.module: Any = sys.modules[self._name]
        elif hasattr(array, "__array_namespace__"):
            self.module = array.__array_namespace__()
        else:
            raise TypeError(f"cannot allocate a result like a {type(array).__name__}")

    def empty(self, shape: tuple[int, ...], dtype: str) -> Any:
        kind = getattr(self.module, dtype)
        if self._name == "cupy":
            with self._like.device:
                return self.module.empty(shape, kind)
        return self.module.empty(shape, dtype=kind, device=self._like.device)

    def stream(self) -> int:
        if self._name == "torch":
            return int(self.module.cuda.current_stream(self._like.device).cuda_stream)
        if self._name == "cupy":
            with self._like.device:
                return int(self.module.cuda.get_current_stream().ptr)
        return 0

    def capsule(self, array: Any) -> Any:
        """The library orders its pending work on `array` before the stream's."""
        # PyTorch refuses a tensor that is not on its current device.
        is_torch = self._name == "torch"
        with self.module.cuda.device(self._like.device) if is_torch else nullcontext():
            return array.__dlpack__(
                stream=self.stream() or 1
            )  # To DLPack, 1 is the default stream.

    def is_contiguous(self, array: Any) -> bool:
        if self._name == "torch":
            return bool(array.is_contiguous())
        return self._name == "cupy" and bool(array.flags.c_contiguous)

    def to_host(self, array: Any) -> Any:
        if self._name == "torch":
            return array.cpu().numpy()
        if self._name == "cupy":
            return array.get()
        return sys.modules["numpy"].from_dlpack(array, device="cpu")
