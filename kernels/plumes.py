"""One hour's plume at one distance, by AERMOD's formulation for flat ground and a receptor on it.

Each function names the routine of AERMOD 24142 that holds its equation. Lengths are in metres.
"""

import math
from typing import NamedTuple

from ogvais.kernels.arrays import Floats
from ogvais.kernels.boundary_layer import LEAST_SIGMA_V_OVER_WIND, Air, BoundaryLayer, air_at, air_between
from ogvais.kernels.jit import helper
from ogvais.kernels.plume_rise import (
    Exhaust,
    Release,
    Rise,
    bent_over_rise,
    buoyancy_frequency,
    convective_rise,
    lofting,
    stable_rise,
    stable_rise_at,
)

ROOT_TWO_PI = math.sqrt(2 * math.pi)
_EDGE_SIGMAS = 2.15  # where a Gaussian has fallen to a tenth
_SPREAD_PER_RISE = 0.4 / math.sqrt(2)  # a rising plume's own turbulence (BID)
_LOWEST_M = 0.46  # the release height of the Prairie Grass trials, to which lateral spread is scaled


class Slice(NamedTuple):
    """A plume where it meets the ground, for 1 g/s."""

    across_s_m2: float  # concentration, summed across the wind
    sigma_y_m: float
    meander: float  # the share that is spread evenly round the source


@helper
def _quadrature(a: float, b: float, c: float) -> float:
    return math.sqrt(a * a + b * b + c * c)


@helper
def _effective_air(profile: Floats, centre_m: float, sigma_z_m: float, lid_m: float) -> Air:
    """The air between a plume's centre and the ground, but within the plume (IBLVAL)."""
    if centre_m <= 5:
        return air_between(profile, 0.5, max(min(5.0, lid_m), 0.51))
    return air_between(profile, max(centre_m - _EDGE_SIGMAS * sigma_z_m, 0.5), centre_m)


@helper
def meander_share(x_m: float, air: Air) -> float:
    """The random share of the wind's energy, which grows with travel time on a scale of a day (MEANDR)."""
    random = 2 * air.sigma_v_m_s**2
    steady = max(air.wind_m_s**2 - random, 0.01)
    random += steady * (1 - math.exp(-x_m / air.wind_m_s / 86_400))
    return min(random / air.wind_m_s**2, 1.0)


@helper
def lateral_spread(x_m: float, air: Air, height_m: float, lid_m: float, least_rate: float) -> float:
    """Sigma-y from the air's turbulence. It grows more slowly as the plume outgrows the eddies (SIGY)."""
    straight_m = max(air.sigma_v_m_s / air.wind_m_s, LEAST_SIGMA_V_OVER_WIND) * x_m
    rate = max(78 * _LOWEST_M / max(height_m, _LOWEST_M), least_rate)
    return float(straight_m / (1 + rate * straight_m / lid_m) ** 0.3)


@helper
def elevated_spread(x_m: float, air: Air, height_m: float, frequency: float) -> float:
    """Sigma-z aloft, where the ground and the stratification limit the eddies (SIGZ)."""
    straight_m = air.sigma_w_m_s * x_m / air.wind_m_s
    per_eddy_m = 1 / (0.72 * max(height_m, 1e-4)) + frequency / (0.54 * air.sigma_w_m_s)
    return straight_m / math.sqrt(1 + straight_m * per_eddy_m)


@helper
def stable_spread(x_m: float, air: Air, layer: BoundaryLayer, height_m: float, elevated_m: float) -> float:
    """Sigma-z: that of a surface release (Venkatram 1992) blended into that aloft (SZSFCL and SIGZ)."""
    if height_m >= layer.lid_m:
        return elevated_m
    surface_m = 0.0
    if layer.obukhov_m > 0:
        surface_m = math.sqrt(2 / math.pi) * layer.friction_m_s * x_m / air.wind_m_s
        surface_m /= (1 + 0.7 * x_m / layer.obukhov_m) ** (1 / 3)
    return surface_m + (elevated_m - surface_m) * height_m / layer.lid_m


@helper
def _images(first_m: float, step_m: float, sigma_z_m: float) -> float:
    """The density at the ground, 1/m, of a row of Gaussians and their reflections in it."""
    total = 0.0
    for image in range(1000):
        exponent = -0.5 * ((first_m + image * step_m) / sigma_z_m) ** 2
        term = math.exp(exponent) if exponent > -50 else 0.0
        total += term
        if term <= 5e-7 * total:
            break
    return 2 * total / (ROOT_TWO_PI * sigma_z_m)


@helper
def reflected_density(height_m: float, sigma_z_m: float, lid_m: float) -> float:
    """At the ground, 1/m, of a Gaussian that is reflected there and at a lid above it (VRTSBL)."""
    return _images(height_m, 2 * lid_m, sigma_z_m) + _images(2 * lid_m - height_m, 2 * lid_m, sigma_z_m)


@helper
def _reflecting_height(x_m: float, air: Air, layer: BoundaryLayer, height_m: float, own_m: float) -> float:
    """The lid, or the plume's upper edge if that is higher. `own_m` is its own sigma-z (REFL_HT)."""
    elevated_m = elevated_spread(x_m, air, height_m, buoyancy_frequency(air.gradient_k_m, air.theta_k))
    sigma_z_m = _quadrature(stable_spread(x_m, air, layer, height_m, elevated_m), own_m, 0.0)
    return max(layer.lid_m, height_m + _EDGE_SIGMAS * sigma_z_m)


@helper
def _stable_sigma_z(x_m: float, air: Air, layer: BoundaryLayer, height_m: float, own_m: float) -> float:
    frequency = 0.0 if layer.is_urban else buoyancy_frequency(air.gradient_k_m, air.theta_k)
    elevated_m = elevated_spread(x_m, air, height_m, frequency)
    return _quadrature(stable_spread(x_m, air, layer, height_m, elevated_m), own_m, 0.0)


@helper
def stable_plume(
    x_m: float, release: Release, exhaust: Exhaust, rise: Rise, layer: BoundaryLayer, profile: Floats
) -> Slice:
    """A Gaussian plume, in a stable hour or above the mixed layer (AERCALC)."""
    rise_m = stable_rise_at(x_m, exhaust, rise, layer, profile)
    height_m, induced_m = exhaust.base_m + rise_m, _SPREAD_PER_RISE * rise_m
    own_m = _quadrature(induced_m, release.sigma_z_m, 0.0)
    at_centre = air_at(profile, height_m)
    air = _effective_air(
        profile, height_m, _stable_sigma_z(x_m, at_centre, layer, height_m, own_m), layer.lid_m
    )
    lid_m = _reflecting_height(x_m, at_centre, layer, height_m, own_m)
    density = reflected_density(height_m, _stable_sigma_z(x_m, air, layer, height_m, own_m), lid_m)
    sigma_y_m = _quadrature(lateral_spread(x_m, air, height_m, layer.mechanical_lid_m, 0.0), induced_m, 0.0)
    return Slice(density / air.wind_m_s, sigma_y_m, meander_share(x_m, air))


@helper
def centre_of_mass(x_m: float, rise_m: float, exhaust: Exhaust, rise: Rise, layer: BoundaryLayer) -> float:
    """It follows the rise, and then moves to the middle of the mixed layer (CENTROID)."""
    if x_m < rise.final_at_m:
        return min(exhaust.base_m + rise_m, layer.lid_m)
    risen_m = min(exhaust.base_m + rise.final_m, layer.lid_m)
    mixed = min((x_m - rise.final_at_m) / (layer.mixed_at_m - rise.final_at_m), 1.0)
    return risen_m + mixed * (layer.lid_m / 2 - risen_m)


@helper
def draught_speeds(sigma_w_m_s: float, centre_m: float, layer: BoundaryLayer) -> tuple[float, float]:
    """The mean updraught and downdraught, m/s, of the skewed two-Gaussian distribution (PDF).

    Each has a standard deviation of twice its mean (Weil et al. 1997), which gives the 5 and the 13.
    """
    third_moment = 1.25 * min(centre_m / layer.lid_m, 0.1) * layer.convective_m_s**3
    skew = 5 / 13 * third_moment / sigma_w_m_s**3
    root = math.sqrt(skew * skew + 4 / 5)
    return sigma_w_m_s * (skew + root) / 2, sigma_w_m_s * (skew - root) / 2


@helper
def convective_spread(
    x_m: float, draught_m_s: float, wind_m_s: float, centre_m: float, layer: BoundaryLayer, own_m: float
) -> float:
    """Sigma-z in an updraught or downdraught, with the surface layer's part (SIGZ and SZSFCL)."""
    clear = min(10 * centre_m / layer.lid_m, 1.0)  # 1 once the plume has left the surface layer
    aloft_m = (0.6 + 0.4 * clear) * 2 * abs(draught_m_s) * x_m / wind_m_s
    surface_m = 0.5 * (1 - clear) * (layer.friction_m_s * x_m / wind_m_s) ** 2 / abs(layer.obukhov_m)
    return _quadrature(aloft_m, surface_m, own_m)


@helper
def trapped_plume(
    x_m: float, release: Release, exhaust: Exhaust, rise: Rise, layer: BoundaryLayer, profile: Floats
) -> Slice:
    """What stays in the mixed layer: the direct plume, and the indirect one from the lid (VRTCBL)."""
    rise_m = bent_over_rise(x_m, exhaust, exhaust.air.wind_m_s)
    induced_m = _SPREAD_PER_RISE * rise_m
    own_m = _quadrature(induced_m, release.sigma_z_m, 0.0)
    centre_m = centre_of_mass(x_m, rise_m, exhaust, rise, layer)
    wind_m_s, first_guess_m = air_at(profile, centre_m).wind_m_s, 0.0
    for draught_m_s in draught_speeds(exhaust.air.sigma_w_m_s, centre_m, layer):
        first_guess_m += convective_spread(x_m, draught_m_s, wind_m_s, centre_m, layer, own_m) / 2
    air = _effective_air(profile, centre_m, first_guess_m, layer.lid_m)
    up_m_s, down_m_s = draught_speeds(air.sigma_w_m_s, centre_m, layer)
    held_m, density = lofting(x_m, exhaust, layer), 0.0
    for draught_m_s in (up_m_s, down_m_s):
        share = 1 - abs(draught_m_s) / (up_m_s - down_m_s)  # so that as much air rises as sinks
        height_m = exhaust.base_m + rise_m + draught_m_s * x_m / air.wind_m_s
        sigma_z_m = convective_spread(x_m, draught_m_s, air.wind_m_s, centre_m, layer, own_m)
        density += share * _images(height_m, 2 * layer.lid_m, sigma_z_m)
        density += share * _images(2 * layer.lid_m - height_m + held_m, 2 * layer.lid_m, sigma_z_m)
    sigma_y_m = _quadrature(lateral_spread(x_m, air, release.height_m, layer.lid_m, 0.7), induced_m, 0.0)
    return Slice((1 - rise.penetrating) * density / air.wind_m_s, sigma_y_m, meander_share(x_m, air))


@helper
def penetrated_plume(
    x_m: float, exhaust: Exhaust, rise: Rise, layer: BoundaryLayer, profile: Floats
) -> Slice:
    """What has passed through the lid, and spreads back down as a Gaussian (AERCALC)."""
    height_m = exhaust.base_m + rise.penetrated_m
    induced_m = _SPREAD_PER_RISE * rise.penetrating * rise.penetrated_m
    at_centre = air_at(profile, height_m)
    first_guess_m = _quadrature(elevated_spread(x_m, at_centre, height_m, 0.0), induced_m, 0.0)
    air = _effective_air(profile, height_m, first_guess_m, layer.lid_m)
    sigma_z_m = _quadrature(elevated_spread(x_m, air, height_m, 0.0), induced_m, 0.0)
    lid_m = _reflecting_height(x_m, at_centre, layer, height_m, induced_m)
    density = reflected_density(height_m, sigma_z_m, lid_m)
    sigma_y_m = _quadrature(lateral_spread(x_m, air, height_m, layer.mechanical_lid_m, 0.0), induced_m, 0.0)
    return Slice(rise.penetrating * density / air.wind_m_s, sigma_y_m, meander_share(x_m, air))


@helper
def _is_in_mixed_layer(release: Release, layer: BoundaryLayer) -> bool:
    return layer.obukhov_m < 0 and release.height_m < layer.lid_m


@helper
def rise_of(release: Release, exhaust: Exhaust, layer: BoundaryLayer, profile: Floats) -> Rise:
    if not release.is_stack:
        return Rise(0.0, 0.0, 0.0, 0.0)
    if _is_in_mixed_layer(release, layer):
        return convective_rise(exhaust, layer)
    return stable_rise(exhaust, layer, profile)


@helper
def plumes_at(
    x_m: float, release: Release, exhaust: Exhaust, rise: Rise, layer: BoundaryLayer, profile: Floats
) -> tuple[Slice, Slice, float]:
    """The main plume, the penetrated one, and the share of both that meanders (PCALC and ACALC)."""
    penetrated = Slice(0.0, x_m, 0.0)
    if _is_in_mixed_layer(release, layer):
        main = trapped_plume(x_m, release, exhaust, rise, layer, profile)
        if rise.penetrating > 0:
            penetrated = penetrated_plume(x_m, exhaust, rise, layer, profile)
    else:
        main = stable_plume(x_m, release, exhaust, rise, layer, profile)
    meander = main.meander + rise.penetrating * (penetrated.meander - main.meander)
    return main, penetrated, meander if release.is_stack else 0.0
