"""Prints how far each array is from the first one, which is the truth."""

import sys

import numpy as np

truth = np.load(sys.argv[1])
print("Root mean square error, in counts:")
for name in sys.argv[2:]:
    print(f"  {np.sqrt(np.mean((np.load(name) - truth) ** 2)):6.3f}  {name}")
