"""A notebook's use of the package."""

import numpy as np

import entrospec

x = np.linspace(0, 1, 256)
truth = 1 / (1 + ((x - 0.4) / 0.03) ** 2)
cube = np.random.default_rng(0).normal(truth, 0.05, (10, 12, len(x))).astype("f4")

clean, found = entrospec.denoise(cube, x, diagnostics=True)
assert (clean.shape, clean.dtype) == (cube.shape, cube.dtype)
assert (found.status == "ok").all()
assert abs(found.noise.mean() - 0.05) < 0.005
assert (clean - truth).std() < 0.02
assert (entrospec.denoise(cube.T, axis=0, pool=True).T - truth).std() < 0.005

plan = entrospec.Plan(len(x), x, method="me", order=12, floor=0.1, ends="value", threads=1)
assert np.allclose(np.fft.rfft(plan(cube) - cube)[..., :13], 0, atol=1e-3)
assert abs(entrospec.poles(cube[0, 0], x)["position"] - 0.4).min() < 0.005
assert (entrospec.denoise(cube[0] * 100 % 360, phase=True) >= 0).all()

np.save("cube.npy", cube)
(region,) = entrospec.read("cube.npy")
assert (region.y == cube).all()
try:
    entrospec.denoise(cube, order=1000)
except entrospec.OptionError:
    pass
else:
    raise AssertionError
