"""Where a solid residue sits, and what that makes of porosity, grains and water."""

from porobayes.forward.engine.symbol import Real
from porobayes.forward.registry import law

# Porosity; bulk modulus, shear modulus and density of the solid; bulk modulus and density of water.
Constituents = tuple[Real, Real, Real, Real, Real, Real]


@law("residue", "none")
def clean(
    given_porosity: Real,
    given_grain_bulk_modulus: Real,
    given_grain_shear_modulus: Real,
    given_grain_density: Real,
    given_water_bulk_modulus: Real,
    given_water_density: Real,
) -> Constituents:
    """No residue."""
    return (
        given_porosity,
        given_grain_bulk_modulus,
        given_grain_shear_modulus,
        given_grain_density,
        given_water_bulk_modulus,
        given_water_density,
    )
