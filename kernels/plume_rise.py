"""How high exhaust rises, by Briggs (1984) and Weil et al. (1997) as AERMOD applies them.

Each function names the routine of AERMOD 24142 that holds its equation. Lengths are in metres.
"""

import math
from typing import NamedTuple

from ogvais.kernels.arrays import Floats
from ogvais.kernels.boundary_layer import DRY_LAPSE_K_M, GRAVITY_M_S2, Air, BoundaryLayer, air_at
from ogvais.kernels.jit import helper

_ENTRAINMENT = 0.6
_DAMPED = 0.7  # a rising plume oscillates at this share of the air's own frequency


class Release(NamedTuple):
    """A stack rises and meanders. A piece of an area does neither, and starts with a depth `sigma_z_m`."""

    is_stack: bool
    height_m: float
    diameter_m: float
    temperature_k: float
    velocity_m_s: float
    sigma_z_m: float


class Exhaust(NamedTuple):
    """A release in one hour's weather."""

    air: Air  # at the top of the stack
    base_m: float  # the stack's height, less downwash at its tip
    buoyancy_m4_s3: float
    momentum_m4_s2: float


class Rise(NamedTuple):
    final_m: float
    final_at_m: float  # the distance at which the rise ends
    penetrating: float  # the share that passes through a convective lid
    penetrated_m: float  # the rise of that share


@helper
def leave_stack(release: Release, profile: Floats) -> Exhaust:
    """The fluxes of buoyancy and momentum (FLUXES), and stack-tip downwash (HSPRIM)."""
    air = air_at(profile, release.height_m)
    if not release.is_stack:
        return Exhaust(air, release.height_m, 0.0, 0.0)
    ambient_k = air.theta_k - DRY_LAPSE_K_M * release.height_m
    cooler = min(ambient_k / release.temperature_k, 1.0)
    flow_m3_s = release.velocity_m_s * release.diameter_m**2 / 4
    downwash_m = 2 * release.diameter_m * max(1.5 - release.velocity_m_s / air.wind_m_s, 0.0)
    return Exhaust(
        air,
        max(release.height_m - downwash_m, 0.0),
        max(GRAVITY_M_S2 * flow_m3_s * (1 - cooler), 1e-10),
        max(release.velocity_m_s * flow_m3_s * cooler, 1e-10),
    )


@helper
def buoyancy_frequency(gradient_k_m: float, theta_k: float) -> float:
    """Brunt-Vaisala frequency, 1/s."""
    return max(math.sqrt(GRAVITY_M_S2 * max(gradient_k_m, 0.0) / theta_k), 1e-10)


@helper
def bent_over_rise(x_m: float, exhaust: Exhaust, wind_m_s: float) -> float:
    """Briggs's two-thirds law, with momentum (CBLPRD)."""
    time_s = x_m / wind_m_s
    lift = exhaust.momentum_m4_s2 * time_s + exhaust.buoyancy_m4_s3 * time_s**2 / 2
    return float((3 * lift / (_ENTRAINMENT**2 * wind_m_s)) ** (1 / 3))


@helper
def distance_to_final_rise(exhaust: Exhaust) -> float:
    """In neutral or convective air (DISTF)."""
    buoyancy = exhaust.buoyancy_m4_s3
    return float(119 * buoyancy**0.4 if buoyancy >= 55 else 49 * buoyancy**0.625)


@helper
def neutral_limit(exhaust: Exhaust, wind_m_s: float, friction_m_s: float) -> float:
    """The most that a plume rises before shear breaks it up (DISTF)."""
    length_m = exhaust.buoyancy_m4_s3 / (wind_m_s * friction_m_s**2)
    return float(1.2 * length_m**0.6 * (exhaust.base_m + 1.2 * length_m) ** 0.4)


@helper
def penetration(
    exhaust: Exhaust, wind_m_s: float, layer: BoundaryLayer, gradient_k_m: float
) -> tuple[float, float]:
    """The share of a plume that passes through the lid, and that share's rise (PENFCT and CBLPR3)."""
    room_m = layer.lid_m - exhaust.base_m
    frequency_squared = GRAVITY_M_S2 * gradient_k_m / layer.theta_at_lid_k
    strength = exhaust.buoyancy_m4_s3 / (wind_m_s * frequency_squared * room_m**3)
    level = (2.6**3 * strength + (2 / 3) ** 3) ** (1 / 3)  # where it would settle, as a multiple of the room
    if level > 2:
        return 1.0, level * room_m
    return max(1.5 - 1 / level, 0.0), (0.75 * level + 0.5) * room_m


@helper
def lofting(x_m: float, exhaust: Exhaust, layer: BoundaryLayer) -> float:
    """How far buoyancy holds back the plume that reached the lid from mixing down again (CBLPRN)."""
    wind_m_s = exhaust.air.wind_m_s
    time_s = x_m / wind_m_s
    radii_m2 = (0.4 * (layer.lid_m - exhaust.base_m)) ** 2
    radii_m2 += 0.25 * 0.1 * 2.3**1.5 * (layer.convective_m_s * time_s) ** 2
    return math.sqrt(2 * exhaust.buoyancy_m4_s3 * layer.lid_m / (1.4 * wind_m_s * radii_m2)) * time_s


@helper
def _along_rise(exhaust: Exhaust, profile: Floats, rise_m: float) -> tuple[float, float]:
    """Wind and buoyancy frequency, between the stack's top and half the rise."""
    low, high = exhaust.air, air_at(profile, exhaust.base_m + rise_m / 2)
    frequency = buoyancy_frequency(low.gradient_k_m + high.gradient_k_m, low.theta_k + high.theta_k)
    return (low.wind_m_s + high.wind_m_s) / 2, frequency


@helper
def _top_of_first_swing_s(exhaust: Exhaust, frequency: float) -> float:
    damped = _DAMPED * frequency
    return math.atan2(exhaust.momentum_m4_s2 * damped, -exhaust.buoyancy_m4_s3) / damped


@helper
def _stable_final_rise(exhaust: Exhaust, layer: BoundaryLayer, wind_m_s: float, frequency: float) -> float:
    """The least of the stable, neutral, convective and calm rises. It may pierce a city's lid (DISTF)."""
    rise_m = min(
        2.66 * (exhaust.buoyancy_m4_s3 / (frequency**2 * wind_m_s)) ** (1 / 3),
        neutral_limit(exhaust, wind_m_s, layer.friction_m_s),
        bent_over_rise(distance_to_final_rise(exhaust), exhaust, wind_m_s),
        4 * exhaust.buoyancy_m4_s3**0.25 / frequency**0.75,
    )
    if layer.is_urban and exhaust.base_m < layer.lid_m <= exhaust.base_m + rise_m:
        share, penetrated_m = penetration(exhaust, wind_m_s, layer, 0.005)
        if share > 0:
            return penetrated_m
    return float(rise_m)


@helper
def stable_rise(exhaust: Exhaust, layer: BoundaryLayer, profile: Floats) -> Rise:
    """The rise depends on the air that it passes through, so it is found by iteration (PCALC)."""
    wind_m_s = exhaust.air.wind_m_s
    frequency = buoyancy_frequency(exhaust.air.gradient_k_m, exhaust.air.theta_k)
    rise_m = _stable_final_rise(exhaust, layer, wind_m_s, frequency)
    for attempt in range(5):
        wind_m_s, frequency = _along_rise(exhaust, profile, rise_m)
        before_m, rise_m = rise_m, _stable_final_rise(exhaust, layer, wind_m_s, frequency)
        if abs(before_m - rise_m) < 0.01 * rise_m:
            break
        if attempt == 4:
            rise_m = (rise_m + before_m) / 2
    return Rise(rise_m, wind_m_s * _top_of_first_swing_s(exhaust, frequency), 0.0, 0.0)


@helper
def stable_rise_at(x_m: float, exhaust: Exhaust, rise: Rise, layer: BoundaryLayer, profile: Floats) -> float:
    """The rise on the way to its final height (DELTAH and SBLRIS)."""
    if x_m >= rise.final_at_m:
        return rise.final_m
    wind_m_s, rise_m = exhaust.air.wind_m_s, 0.0
    frequency = buoyancy_frequency(exhaust.air.gradient_k_m, exhaust.air.theta_k)
    for _ in range(10):
        damped = _DAMPED * frequency
        phase = damped * min(x_m / wind_m_s, _top_of_first_swing_s(exhaust, frequency))
        lift = damped * exhaust.momentum_m4_s2 * math.sin(phase)
        lift += exhaust.buoyancy_m4_s3 * (1 - math.cos(phase))
        before_m, rise_m = rise_m, 2.66 * (lift / (frequency**2 * wind_m_s)) ** (1 / 3)
        rise_m = min(rise_m, rise.final_m, neutral_limit(exhaust, wind_m_s, layer.friction_m_s))
        if abs(before_m - rise_m) < 0.001 * rise_m:
            break
        wind_m_s, frequency = _along_rise(exhaust, profile, rise_m)
    return min(rise_m, bent_over_rise(x_m, exhaust, exhaust.air.wind_m_s))


@helper
def convective_rise(exhaust: Exhaust, layer: BoundaryLayer) -> Rise:
    """The rise that places the plume's centre of mass, which ends before the plume is mixed (PCALC)."""
    wind_m_s = exhaust.air.wind_m_s
    final_at_m = min(distance_to_final_rise(exhaust), 0.8 * layer.mixed_at_m)
    share, penetrated_m = penetration(exhaust, wind_m_s, layer, layer.gradient_aloft_k_m)
    return Rise(bent_over_rise(final_at_m, exhaust, wind_m_s), final_at_m, share, penetrated_m)
