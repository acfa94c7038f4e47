"""All speed and memory figures, as Markdown: `python benchmarks/run.py [PART ...]`.

The parts are landes, tank, forward and scaling.
"""

import platform
import sys
from functools import partial

import fits
import forward
import psutil
import scaling

PARTS = {
    "landes": partial(fits.compare, "landes", repeats=3),
    "tank": partial(fits.compare, "tank", repeats=3),
    "forward": forward.compare,
    "scaling": scaling.compare,
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {psutil.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or PARTS:
        if name == "landes" and not fits.STUDIES[name].exists():
            print(
                "Skipping landes: its real data are not in the repository, and not at"
                f" {fits.STUDIES[name]}."
            )
        else:
            PARTS[name]()
