"""Filters a stand-in for a CuPy array, whose memory is the emulated card's, through DLPack."""

import ctypes
import os
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

sys.path.insert(0, os.getcwd())
import entrospec

runtime = ctypes.CDLL(sys.argv[1])
capsule_pointer = ctypes.pythonapi.PyCapsule_GetPointer
capsule_pointer.restype, capsule_pointer.argtypes = (
    ctypes.c_void_p,
    [ctypes.py_object, ctypes.c_char_p],
)
CUDA = 2


class DeviceArray:
    """It has no `__array__`, so nothing can copy it to the host unasked."""

    device = 0

    def __init__(self, view):
        self.view, self.shape, self.dtype = view, view.shape, view.dtype

    def __array_namespace__(self):
        def moveaxis(array, *axes):
            return DeviceArray(np.moveaxis(array.view, *axes))

        return SimpleNamespace(
            empty=empty, moveaxis=moveaxis, float32="f4", float64="f8", uint8="u1"
        )

    def __setitem__(self, where, other):
        self.view[where] = other.view

    def __dlpack_device__(self):
        return CUDA, 0

    def __dlpack__(self, dl_device=None, **_):
        if dl_device is not None:
            runtime.cudaStreamSynchronize(None)
            return self.view.__dlpack__()
        capsule = self.view.__dlpack__()
        # A DLTensor starts with its data pointer, and then the kind of its device.
        ctypes.c_int32.from_address(capsule_pointer(capsule, b"dltensor") + 8).value = CUDA
        return capsule


def empty(shape, dtype, device=0):
    pointer, size = ctypes.c_void_p(), int(np.prod(shape)) * np.dtype(dtype).itemsize
    assert runtime.cudaMalloc(ctypes.byref(pointer), ctypes.c_size_t(size)) == device
    return DeviceArray(
        np.frombuffer((ctypes.c_char * size).from_address(pointer.value), dtype).reshape(shape)
    )


host = (
    np.random.default_rng(0)
    .poisson(20 + 200 / (1 + np.linspace(-9, 9, 60)[:, None] ** 2), (60, 3))
    .astype("u2")
)
given = empty(host.shape, "u2")
given.view[...] = host
result, found = entrospec.denoise(given, axis=0, diagnostics=True)
expected, reference = entrospec.denoise(host, axis=0, diagnostics=True, backend="cpu")
assert isinstance(result, DeviceArray)
np.testing.assert_allclose(np.from_dlpack(result, device="cpu"), expected, atol=0.05)
np.testing.assert_array_equal(found.cutoff, reference.cutoff)

values, errors = entrospec.denoise(given, axis=0, uncertainty=True)
expected = entrospec.denoise(host, axis=0, uncertainty=True, backend="cpu")[1]
np.testing.assert_allclose(np.from_dlpack(errors, device="cpu"), expected, atol=0.05)


class Tensor(DeviceArray):
    """As PyTorch's, on its second card."""

    __module__ = "torch"
    device = 1

    def __dlpack__(self, **how):
        if current != [self.device]:
            raise BufferError("the tensor is not on the current device")
        return super().__dlpack__(**how)


@contextmanager
def on_device(index):
    current.append(index)
    yield
    current.pop()


current = []
streams = SimpleNamespace(device=on_device, current_stream=lambda _: SimpleNamespace(cuda_stream=0))
sys.modules["torch"] = SimpleNamespace(cuda=streams)
tensor = Tensor(given.view)
assert capsule_pointer(entrospec._device.DeviceLibrary(tensor).capsule(tensor), b"dltensor")
