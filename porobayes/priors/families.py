"""Prior families. Each is flat or normal on a linear or a logarithmic scale, within bounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from porobayes.errors import InputError, suggest
from porobayes.quantities import Quantity
from porobayes.units import refuse_implausible, split_unit, to_si

FAMILIES = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "uniform": ("lower", "upper"),
    "loguniform": ("lower", "upper"),
}
# A normal is cut off this many standard deviations out, where its density is below 1e-300.
_REACH = 40.0


@dataclass(frozen=True)
class Prior:
    """The fields are on the prior's own scale: the value itself, or the log of its size."""

    low: float
    high: float
    sign: float = 0.0  # 0 on a linear scale; on a log scale, the sign of the values
    centre: float = 0.0
    precision: float = 0.0  # 0 if flat

    def to_scale(self, value: Any) -> Any:
        return np.log(self.sign * value) if self.sign else value

    def from_scale(self, position: Any) -> Any:
        return self.sign * np.exp(position) if self.sign else position

    def position_at(self, probability: Any) -> Any:
        """The quantile on the prior's own scale."""
        if not self.precision:
            return self.low + probability * (self.high - self.low)
        first, last = self._normal_mass(self.low), self._normal_mass(self.high)
        position = self.centre + ndtri(first + probability * (last - first)) / self.precision**0.5
        return np.clip(position, self.low, self.high)

    def quantile(self, probability: Any) -> Any:
        return self.from_scale(self.position_at(1 - probability if self.sign < 0 else probability))

    @property
    def median(self) -> float:
        return float(self.quantile(0.5))

    def log_density(self, position: Any) -> Any:
        """On the prior's own scale."""
        if not self.precision:
            return np.zeros_like(position) - math.log(self.high - self.low)
        mass = self._normal_mass(self.high) - self._normal_mass(self.low)
        peak = math.log(math.sqrt(self.precision / (2 * math.pi)) / mass)
        return peak - 0.5 * self.precision * (position - self.centre) ** 2

    def _normal_mass(self, position: float) -> float:
        return float(ndtr((position - self.centre) * self.precision**0.5))

    def __str__(self) -> str:
        low, high = sorted(self.from_scale(np.array([self.low, self.high])))
        prefix = "log" if self.sign else ""
        if not self.precision:
            return f"{prefix}uniform({low:.4g}, {high:.4g})"
        width = self.precision**-0.5
        is_cut = min(self.centre - self.low, self.high - self.centre) < 4 * width
        cut = f", cut to the range {low:.4g} to {high:.4g}" if is_cut else ""
        return f"{prefix}normal({self.from_scale(self.centre):.4g}, {width:.4g}){cut}"


def parse_prior(entry: Mapping[str, Any], quantity: Quantity) -> Prior:
    """From a study's `{ prior = "uniform", lower = …, upper = … }`, cut to the physical range."""
    family = entry["prior"]
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f'there is no prior "{family}". {suggest(str(family), FAMILIES)}')
    allowed = {"prior", "per", "pooled", "lower", "upper", *FAMILIES[family]}
    for key in entry:
        if key not in allowed:
            raise InputError(
                f'a {family} prior has no key "{key}". {suggest(key, sorted(allowed))}'
            )
    if any(key not in entry for key in FAMILIES[family]):
        raise InputError(f"a {family} prior needs {' and '.join(FAMILIES[family])}")

    numbers = {
        k: to_si(entry[k], quantity)
        for k in ("lower", "upper", "mean", "median", "sd")
        if k in entry
    }
    lower, upper = numbers.get("lower", -math.inf), numbers.get("upper", math.inf)
    if lower >= upper:
        raise InputError(f"lower ({lower:g}) must be below upper ({upper:g}). Swap or correct them")
    _refuse_mixed_units(entry, quantity)
    middle = numbers.get("mean", numbers.get("median"))
    inside = quantity.lower <= middle <= quantity.upper if middle is not None else True
    if not inside or upper <= quantity.lower or lower >= quantity.upper:
        hint = (
            ' If it is in percent, write the unit, as in "40 %"'
            if "%" in quantity.usual_units
            else " Correct it"
        )
        raise InputError(
            f"the prior lies outside the physical range, {quantity.lower:g} to"
            f" {quantity.upper:g}.{hint}"
        )
    if middle is not None and not lower <= middle <= upper:
        raise InputError(f"{FAMILIES[family][0]} must lie between lower and upper")
    if middle is not None:
        refuse_implausible(entry[FAMILIES[family][0]], quantity)
    elif (
        all(quantity.implausible(bound) or not bound for bound in (lower, upper))
        and not lower < quantity.plausible[0] < upper
    ):
        refuse_implausible(entry["upper"], quantity)
    if family == "loguniform" and lower * upper <= 0:
        raise InputError(
            "a loguniform prior cannot reach 0. Give both bounds one sign, or use uniform"
        )
    if family == "lognormal" and not middle:
        raise InputError("the median of a lognormal prior cannot be 0")

    bounds = np.array([max(lower, quantity.lower), min(upper, quantity.upper)])
    sign = math.copysign(1, middle or upper) if family.startswith("log") else 0.0
    with np.errstate(divide="ignore"):
        low, high = sorted(np.log(np.maximum(sign * bounds, 0)) if sign else bounds)
    if middle is None:
        return Prior(float(low), float(high), sign)
    width = (
        numbers["sd"]
        if family == "normal"
        else to_si(entry["sigma"], Quantity("sigma", "", "", ""))
    )
    if width <= 0:
        raise InputError(
            f"{FAMILIES[family][1]} must be above 0. For a fixed value, write the value alone"
        )
    centre = math.log(abs(middle)) if sign else middle
    low, high = max(low, centre - _REACH * width), min(high, centre + _REACH * width)
    return Prior(float(low), float(high), sign, centre, width**-2)


def _refuse_mixed_units(entry: Mapping[str, Any], quantity: Quantity) -> None:
    """`mean = "36 GPa", sd = 2` is 2 Pa by the rules, and surely not what was meant."""
    written = {
        k: split_unit(entry[k]) for k in ("lower", "upper", "mean", "median", "sd") if k in entry
    }
    units = [unit for _, unit in written.values() if unit and to_si(f"1 {unit}", quantity) != 1]
    for key, (number, unit) in written.items():
        if units and not unit and (quantity.implausible(number) or number > quantity.upper):
            raise InputError(
                f'{key} = {number:g} has no unit, so it is SI. Write "{number:g} {units[0]}"'
            )
