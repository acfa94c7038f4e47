"""The physics: laws, how they compose, and their compiled kernels."""

# Importing a subject registers its laws.
from porobayes.forward import (  # noqa: F401
    biot,
    electrokinetics,
    fluids,
    frames,
    granular,
    johnson,
    observables,
    permeability,
    residue,
    single_phase,
    squirt,
    white,
)
