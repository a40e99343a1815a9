"""Pools a map on the command line, in shards, and goes on with it in Python."""

import json
import pickle
import subprocess
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd

import entrospec
from entrospec.sklearn import Denoiser


def run(*words):
    subprocess.run(["entrospec", *words, "--quiet"], check=True)


run("synth", "map.npy", "--shape", "16,16,128")
raw, truth = np.load("map.npy"), np.load("map-truth.npy")
for shard in ("0/2", "1/2"):
    run("denoise", "map.npy", "clean.npy", "--pool", "--uncertainty", "error.npy", "--shard", shard)
run("merge", "clean.npy")
clean, error = np.load("clean.npy"), np.load("error.npy")
assert (abs(clean - truth) < 2 * error).mean() > 0.9
record = json.loads(Path("clean.npy.json").read_text())
assert record["pool_rank"] > 0
assert record["noise"][0]["follows_level"]
assert record["noise"][0]["model"].startswith("Poisson counts")

run("denoise", "map.npy", "rows.csv", "--diagnostics", "checks.csv", "--noise", "counts")
assert pd.read_csv("rows.csv").shape == (256, 130)
columns = "spectrum status noise cutoff order residual_score gaps spikes unusual"
assert list(pd.read_csv("checks.csv").columns[:9]) == columns.split()

model = pickle.loads(pickle.dumps(entrospec.Plan(128).noise_model(raw)))
assert (model.follows_level, model.profile, model.correlations) == (True, [], [])
halves = [entrospec.denoise(half, noise_model=model) for half in (raw[:8], raw[8:])]
assert (np.concatenate(halves) == entrospec.denoise(da.from_array(raw, 8)).compute()).all()
values, errors, found = entrospec.denoise(raw, pool=True, uncertainty=True, diagnostics=True)
assert values.shape == errors.shape == (*found.unusual.shape, 128)
assert Denoiser(pool=True).fit(raw.reshape(-1, 128)).transform(raw[0]).shape == (16, 128)
assert "<html" in entrospec.report(raw[0]).html
assert len(entrospec.poles(truth[0, 0], each_pole=True)) >= len(entrospec.poles(truth[0, 0]))
