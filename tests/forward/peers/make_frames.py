"""Writes frames.csv. It needs rock-physics-open and rockphypy, which porobayes does not."""

import itertools
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from rock_physics_open.equinor_utilities.std_functions import hertz_mindlin
from rock_physics_open.sandstone_models import friable_model_dry
from rockphypy import GM

rows = []
for (bulk, shear), contacts in itertools.product([(36.6e9, 45e9), (76.71e9, 25.6e9)], [6, 9]):
    grains = {
        "grain_bulk_modulus": bulk,
        "grain_shear_modulus": shear,
        "coordination_number": contacts,
    }
    one = np.ones(1)
    for porosity, pressure in [(0.36, 1e5), (0.2, 2e7)]:
        pack = hertz_mindlin(bulk * one, shear * one, porosity, pressure * one, 1.0, contacts)
        soft = friable_model_dry(
            bulk * one, shear * one, porosity * one, pressure * one, 0.4, "ConstVal", contacts, 1.0
        )
        for frame, (k, mu) in (("hertz_mindlin", pack), ("soft_sand", soft)):
            conditions = {"porosity": porosity, "pressure": pressure, "critical_porosity": 0.4}
            peer = f"rock-physics-open {version('rock-physics-open')}"
            rows.append(
                {"frame": frame, "peer": peer, "bulk": k[0], "shear": mu[0]} | grains | conditions
            )
    for (cement_bulk, cement_shear), residue in [((3.107e9, 0.638e9), 0.05), ((36.6e9, 45e9), 0.2)]:
        for scheme, frame in ((1, "contact_cement"), (2, "coating_cement")):
            moduli = np.array([bulk, shear, cement_bulk, cement_shear]) / 1e9
            k, mu = GM.contactcement(*moduli, 0.38 * (1 - residue), 0.38, contacts, scheme)
            cement = {"residue_bulk_modulus": cement_bulk, "residue_shear_modulus": cement_shear}
            conditions = {"porosity": 0.38, "residue_saturation": residue}
            peer = f"rockphypy {version('rockphypy')}"
            rows.append(
                {"frame": frame, "peer": peer, "bulk": k * 1e9, "shear": mu * 1e9}
                | grains
                | cement
                | conditions
            )
pd.DataFrame(rows).to_csv(Path(__file__).with_name("frames.csv"), index=False, float_format="%.10g")
