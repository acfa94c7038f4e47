"""Coverage over 200 simulated tank data sets: `python benchmarks/calibration.py`."""

import numpy as np
import pandas as pd

from porobayes import Study

STUDY = {
    "preset": "landes_sand",
    "model": {
        "frame": "walton",
        "frame_loss": "constant_q",
        "effective_pressure": "saturation",
        "relative_permeability": "van_genuchten",
    },
    "parameters": {
        "frequency": 1700,
        "residual_water": 0.3,
        "pore_shape": 8,
        "coupling_saturated": {"prior": "loguniform", "lower": -1e-5, "upper": -1e-7},
    },
    "sampling": {"max_refits": 0},  # one hypothesis, so nothing is ranked
}
NOISE = {"vp": {"sd": 3}, "inverse_qp": {"sd": 0.004}, "transfer": {"sd": 0.1, "relative": True}}
DESIGN = pd.DataFrame(
    {
        "saturation": np.linspace(0.33, 0.87, 25),
        "saturation_sd": np.linspace(0.05, 0.025, 25),
        "transfer_sd": 5e-5,
    }
)

if __name__ == "__main__":
    for saturation, noise_scale in (("exact", 1), ("uncertain", 1), ("exact", 2)):
        # The values only say which observables to simulate.
        study = Study(
            STUDY | {"noise": NOISE | {"saturation": saturation}},
            DESIGN.assign(vp=150, inverse_qp=0.1, transfer=1e-3),
        )
        print(f"\n{saturation} saturation, noise × {noise_scale}\n")
        print(study.calibrate(replicates=200, noise_scale=noise_scale, progress=False), flush=True)
