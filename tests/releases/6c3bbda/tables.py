"""Filters exports in a loop, and reads the results with pandas and NumPy."""

import json
import subprocess

import numpy as np
import pandas as pd

x = np.linspace(280, 295, 200)
truth = 100 + 900 / (1 + ((x - 285) / 0.8) ** 2)
raw = np.random.default_rng(0).normal(truth, 10, (2, len(x)))
pd.DataFrame({"energy": x, "first": raw[0], "second": raw[1]}).to_csv("scan.csv", index=False)
np.savetxt("bare.txt", np.c_[x, raw[0]])
np.save("scan.npy", raw)
with open("sweeps.csv", "w") as file:
    file.writelines(
        f"{a},{b}\n" for a, b in [*zip(x, raw[0], strict=True), *zip(x[:90], raw[1], strict=False)]
    )


def entrospec(*words):
    return subprocess.run(["entrospec", *words], check=True, capture_output=True, text=True).stdout


entrospec("denoise", "scan.csv", "clean.csv", "--diagnostics", "checks.csv")
clean = pd.read_csv("clean.csv").dropna()
assert list(clean.columns) == ["energy", "first", "second"]
assert (clean["first"] - truth).std() < 5
assert np.genfromtxt("clean.csv", delimiter=",", names=True).shape == (200,)
checks = pd.read_csv("checks.csv")
assert list(checks["status"]) == ["ok", "ok"]
assert checks["noise"].between(8, 12).all()
assert json.load(open("clean.csv.json"))["counts"]["spectra"] == 2  # noqa: SIM115

entrospec("denoise", "bare.txt", "clean.txt", "--method", "me", "--order", "20")
assert pd.read_csv("clean.txt", sep=" ", header=None).astype(float).shape == (200, 2)

entrospec("denoise", "scan.npy", "wide.csv", "--derivative", "1")
assert pd.read_csv("wide.csv").dropna().shape == (200, 3)

entrospec("denoise", "sweeps.csv", "long.tsv")
long = pd.read_csv("long.tsv", sep="\t").dropna()
assert list(long.groupby("region")["y"].count()) == [200, 90]

entrospec("poles", "scan.csv", "lines.csv")
strongest = pd.read_csv("lines.csv").sort_values("strength").iloc[-1]
assert abs(strongest["position"] - 285) < 0.05
assert json.loads(entrospec("info", "scan.csv", "--json"))["regions"][0]["points"] == 200
