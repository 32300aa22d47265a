"""An hour's wind, turbulence and temperature by height, from AERMET's surface values.

These are the similarity profiles of AERMOD (Cimorelli et al. 2005). Each function names the routine of
AERMOD 24142 that holds its equation. Lengths are in metres, speeds in m/s and temperatures in kelvin.
"""

import math
from typing import NamedTuple

import numpy as np

from ogvais.kernels.arrays import Floats
from ogvais.kernels.jit import helper

GRAVITY_M_S2 = 9.80616
VON_KARMAN = 0.4
DRY_LAPSE_K_M = 0.00977
LEAST_SIGMA_V_OVER_WIND = 0.05
_LEAST_STABLE_GRADIENT_K_M = 0.002

# AERMOD's own levels. It interpolates in straight lines between them, and so must we to get its answers.
LEVELS_M = np.concatenate(
    [
        [0, 0.5, 1, 2, 4, 8, 14],
        np.arange(20, 100, 10),
        np.arange(100, 200, 20),
        np.arange(200, 2000, 50),
        np.arange(2000, 5001, 100),
    ]
)
# A profile is [level, column]. Four more columns hold the integrals of the first four from the ground up.
# As NumPy integers they share one type, where Numba would compile a function again for each plain one.
_WIND, _SIGMA_V, _SIGMA_W, _GRADIENT, _THETA, _INTEGRALS = np.arange(6)
PROFILE_COLUMNS = int(_INTEGRALS) + 4


class Hour(NamedTuple):
    """A row of the surface file that is neither calm nor missing."""

    friction_m_s: float  # u*
    convective_m_s: float  # w*
    gradient_aloft_k_m: float  # of potential temperature, above the mixed layer
    convective_lid_m: float
    mechanical_lid_m: float
    obukhov_m: float  # above 0 in a stable hour
    roughness_m: float
    wind_m_s: float
    wind_from_deg: float
    wind_height_m: float
    temperature_k: float
    temperature_height_m: float
    cloud_tenths: float


class Site(NamedTuple):
    """What holds for every hour: the city's size (0 in the country), and two options of AERMET."""

    urban_population: float
    adjusted_friction: bool  # ADJ_U*
    bulk_richardson: bool  # BULKRN


class BoundaryLayer(NamedTuple):
    """The boundary layer as a plume meets it, with the city's effect if there is one."""

    lid_m: float
    mechanical_lid_m: float
    friction_m_s: float
    convective_m_s: float
    obukhov_m: float
    gradient_aloft_k_m: float
    theta_at_lid_k: float
    mixed_at_m: float  # the distance by which a plume fills the mixed layer
    is_urban: bool


class Air(NamedTuple):
    wind_m_s: float
    sigma_v_m_s: float
    sigma_w_m_s: float
    gradient_k_m: float
    theta_k: float


@helper
def _momentum_correction(z_over_l: float) -> float:
    """The departure from a logarithmic wind profile (STBLU and UNSTU)."""
    if z_over_l > 0:
        return -17 * (1 - math.exp(-0.29 * z_over_l))
    x = math.sqrt(math.sqrt(1 - 16 * z_over_l))
    return math.log((1 + x) ** 2 * (1 + x * x) / 8) - 2 * math.atan(x) + math.pi / 2


@helper
def similarity_wind(z_m: float, hour: Hour, lid_m: float) -> float:
    """Monin-Obukhov wind: in proportion to height under 7 roughness lengths, steady above the lid (REFWS)."""
    lowest_m = 7 * hour.roughness_m
    if hour.wind_height_m > lid_m and z_m > max(lid_m, lowest_m):
        return hour.wind_m_s
    if hour.wind_height_m <= min(lowest_m, lid_m) and z_m <= lowest_m:
        return hour.wind_m_s * z_m / hour.wind_height_m
    at_m = lowest_m if z_m <= lowest_m else min(z_m, lid_m)
    shape = (
        math.log(at_m / hour.roughness_m)
        - _momentum_correction(at_m / hour.obukhov_m)
        + _momentum_correction(hour.roughness_m / hour.obukhov_m)
    )
    share = z_m / lowest_m if z_m < lowest_m and hour.wind_height_m <= lid_m else 1.0
    return share * hour.friction_m_s / VON_KARMAN * shape


@helper
def mechanical_variance_v(z_m: float, hour: Hour) -> float:
    """Lateral variance from shear, m2/s2: 3.6 u*^2 at the ground, and at most 0.25 at the lid (REFSVM)."""
    at_ground = 3.6 * hour.friction_m_s**2
    return at_ground + (min(at_ground, 0.25) - at_ground) * min(z_m / hour.mechanical_lid_m, 1.0)


@helper
def mechanical_variance_w(z_m: float, friction_m_s: float, lid_m: float, wind_at_lid_m_s: float) -> float:
    """Vertical variance from shear, with the residual turbulence aloft, m2/s2 (REFSWM)."""
    share = min(z_m / lid_m, 1.0)
    return (1.3 * friction_m_s) ** 2 * (1 - share) + (0.02 * wind_at_lid_m_s * share) ** 2


@helper
def convective_variances(z_m: float, convective_m_s: float, lid_m: float) -> tuple[float, float]:
    """Lateral and vertical variance from convection, m2/s2 (REFSVC and REFSWC)."""
    mixed = 0.35 * convective_m_s**2
    if z_m <= 0.1 * lid_m:
        return mixed, 1.6 * (z_m / lid_m) ** (2 / 3) * convective_m_s**2
    above = max(z_m / lid_m - 1, 0.0)
    return mixed + (min(mixed, 0.25) - mixed) * min(above / 0.2, 1.0), mixed * math.exp(-6 * above)


@helper
def temperature_scale(hour: Hour, site: Site) -> float:
    """Theta*, in kelvin, of a stable hour with no measured gradient (TGINIT)."""
    if not site.adjusted_friction:
        return hour.friction_m_s**2 * hour.temperature_k / (GRAVITY_M_S2 * VON_KARMAN * hour.obukhov_m)
    if not site.bulk_richardson:
        return 0.08
    logarithm = math.log(max(hour.wind_height_m / hour.roughness_m - 5, 1.001))
    greatest_m_s = 0.6 * (hour.wind_height_m / logarithm) ** (1 / 3)
    oktas = math.floor(0.8 * hour.cloud_tenths + 0.5)
    peak_k = 1.4 * (0.005 / math.tan(0.17 * (2 * oktas + 1)) + 0.05)
    return float(peak_k * (1 - (2 * hour.friction_m_s / greatest_m_s - 1) ** 2))


@helper
def theta_gradient(z_m: float, hour: Hour, site: Site, lid_m: float, scale_k: float) -> float:
    """Of potential temperature, K/m. At night it is similarity's to 100 m, and then dies away (REFPTG)."""
    if hour.obukhov_m < 0:
        return 0.0 if z_m <= lid_m else hour.gradient_aloft_k_m if z_m <= lid_m + 500 else 0.005
    at_m = min(max(z_m, 2.0), 100.0)
    neutral, slope = (0.74, 4.7) if site.adjusted_friction else (1.0, 5.0)
    gradient = scale_k / (VON_KARMAN * at_m) * (neutral + slope * at_m / hour.obukhov_m)
    decay = math.exp(-max(z_m - 100, 0.0) / (0.44 * max(lid_m, 100.0)))
    return max(gradient * decay, _LEAST_STABLE_GRADIENT_K_M)


@helper
def heat_island(hour: Hour, population: float) -> tuple[float, float, float, float]:
    """A city's night-time layer: its depth, w*, u* and the size of its Obukhov length (URBCALC)."""
    size = population / 2e6
    depth_m = 400 * size**0.25
    warmer_k = 12 * (0.1 * math.log(size) + 1)
    buoyancy_m2_s3 = GRAVITY_M_S2 / hour.temperature_k * 0.03 * warmer_k * hour.friction_m_s
    convective_m_s = (buoyancy_m2_s3 * depth_m) ** (1 / 3)
    # The u* whose turbulence equals the convection's at 7 roughness lengths, of 1 m or more in a city.
    z_m = 7 * max(hour.roughness_m, 1.0)
    variance = 1.6 * (z_m / depth_m) ** (2 / 3) / (1 - z_m / max(depth_m, hour.mechanical_lid_m))
    friction_m_s = max(hour.friction_m_s, convective_m_s * math.sqrt(variance) / 1.3)
    return depth_m, convective_m_s, friction_m_s, friction_m_s**3 / (VON_KARMAN * buoyancy_m2_s3)


@helper
def _level_below(z_m: float) -> int:
    """The index in LEVELS_M, by arithmetic, which is much quicker than a search."""
    if z_m >= 2000:
        return min(56 + int((z_m - 2000) / 100), LEVELS_M.size - 2)
    if z_m >= 200:
        return 16 + int(z_m / 50)
    if z_m >= 20:
        return 10 + int(z_m / 20) if z_m >= 100 else 5 + int(z_m / 10)
    level = 0
    while LEVELS_M[level + 1] <= z_m:
        level += 1
    return level


@helper
def _position(z_m: float) -> tuple[int, float]:
    """The level below a height, and how far the height is on the way to the next."""
    level = _level_below(z_m)
    return level, (z_m - LEVELS_M[level]) / (LEVELS_M[level + 1] - LEVELS_M[level])


@helper
def _value(profile: Floats, column: np.integer, position: tuple[int, float]) -> float:
    level, share = position
    return float(profile[level, column] + share * (profile[level + 1, column] - profile[level, column]))


@helper
def _integral(profile: Floats, column: np.integer, position: tuple[int, float]) -> float:
    """From the ground up, of the straight lines between the levels (ANYAVG)."""
    level, share = position
    above_m = share * (LEVELS_M[level + 1] - LEVELS_M[level])
    return float(profile[level, _INTEGRALS + column] + above_m * _value(profile, column, (level, share / 2)))


@helper
def _air(wind_m_s: float, sigma_v_m_s: float, sigma_w_m_s: float, gradient_k_m: float, theta_k: float) -> Air:
    """Held to AERMOD's least wind and turbulence (IBLVAL)."""
    sigma_v_m_s = max(sigma_v_m_s, 0.2, LEAST_SIGMA_V_OVER_WIND * wind_m_s)
    return Air(max(wind_m_s, 0.2828), sigma_v_m_s, max(sigma_w_m_s, 0.02), gradient_k_m, theta_k)


@helper
def air_at(profile: Floats, z_m: float) -> Air:
    at = _position(z_m)
    return _air(
        _value(profile, _WIND, at),
        _value(profile, _SIGMA_V, at),
        _value(profile, _SIGMA_W, at),
        _value(profile, _GRADIENT, at),
        _value(profile, _THETA, at),
    )


@helper
def air_between(profile: Floats, low_m: float, high_m: float) -> Air:
    """Means over a layer, with the potential temperature at its top."""
    depth_m = max(high_m - low_m, 0.001)
    low, high = _position(high_m - depth_m), _position(high_m)
    return _air(
        (_integral(profile, _WIND, high) - _integral(profile, _WIND, low)) / depth_m,
        (_integral(profile, _SIGMA_V, high) - _integral(profile, _SIGMA_V, low)) / depth_m,
        (_integral(profile, _SIGMA_W, high) - _integral(profile, _SIGMA_W, low)) / depth_m,
        (_integral(profile, _GRADIENT, high) - _integral(profile, _GRADIENT, low)) / depth_m,
        _value(profile, _THETA, high),
    )


@helper
def _integrate(profile: Floats, hour: Hour) -> None:
    """Fill in the integrals, and potential temperature from its gradient and the thermometer (GRDPT)."""
    for column in range(4):
        profile[0, _INTEGRALS + column] = 0.0
        for level in range(1, LEVELS_M.size):
            mean = (profile[level, column] + profile[level - 1, column]) / 2
            added = mean * (LEVELS_M[level] - LEVELS_M[level - 1])
            profile[level, _INTEGRALS + column] = profile[level - 1, _INTEGRALS + column] + added
    measured_k = hour.temperature_k + DRY_LAPSE_K_M * hour.temperature_height_m
    at_ground_k = measured_k - _integral(profile, _GRADIENT, _position(hour.temperature_height_m))
    for level in range(LEVELS_M.size):
        profile[level, _THETA] = at_ground_k + profile[level, _INTEGRALS + _GRADIENT]


@helper
def _fill_rural(profile: Floats, hour: Hour, site: Site, lid_m: float) -> None:
    scale = hour.wind_m_s / similarity_wind(hour.wind_height_m, hour, lid_m)
    scale_k = temperature_scale(hour, site)
    for level in range(LEVELS_M.size):
        z_m = LEVELS_M[level]
        profile[level, _WIND] = max(scale * similarity_wind(z_m, hour, lid_m), 0.01)
        profile[level, _GRADIENT] = theta_gradient(z_m, hour, site, lid_m, scale_k)
    wind_at_lid_m_s = _value(profile, _WIND, _position(lid_m))
    for level in range(LEVELS_M.size):
        z_m, lateral, vertical = LEVELS_M[level], 0.0, 0.0
        if hour.obukhov_m < 0:
            lateral, vertical = convective_variances(z_m, hour.convective_m_s, hour.convective_lid_m)
        vertical += mechanical_variance_w(z_m, hour.friction_m_s, lid_m, wind_at_lid_m_s)
        profile[level, _SIGMA_V] = math.sqrt(lateral + mechanical_variance_v(z_m, hour))
        profile[level, _SIGMA_W] = math.sqrt(vertical)
    _integrate(profile, hour)


@helper
def _add_heat_island(profile: Floats, hour: Hour, depth_m: float, convective_m_s: float) -> None:
    """The city's convection adds to the turbulence, and leaves its layer all but neutral (GRDURBAN)."""
    for level in range(LEVELS_M.size):
        lateral, vertical = convective_variances(LEVELS_M[level], convective_m_s, depth_m)
        profile[level, _SIGMA_V] = math.sqrt(profile[level, _SIGMA_V] ** 2 + lateral)
        profile[level, _SIGMA_W] = math.sqrt(profile[level, _SIGMA_W] ** 2 + vertical)
        if LEVELS_M[level] <= depth_m:
            profile[level, _GRADIENT] = 1e-5
    _integrate(profile, hour)


@helper
def fill_profile(profile: Floats, hour: Hour, site: Site) -> BoundaryLayer:
    """Fill [level, PROFILE_COLUMNS] for the hour, and describe its boundary layer (SET_METDATA)."""
    is_stable = hour.obukhov_m > 0
    lid_m = hour.mechanical_lid_m if is_stable else max(hour.convective_lid_m, hour.mechanical_lid_m)
    _fill_rural(profile, hour, site, lid_m)
    at_lid = _position(lid_m)
    theta_at_lid_k = _value(profile, _THETA, at_lid)
    wind_over_mixing = _integral(profile, _WIND, at_lid) / _integral(profile, _SIGMA_W, at_lid)
    friction_m_s, obukhov_m, is_urban = hour.friction_m_s, hour.obukhov_m, False
    if site.urban_population > 0:
        depth_m, convective_m_s, urban_friction_m_s, length_m = heat_island(hour, site.urban_population)
        # The city's layer lasts into the morning, until the sun's has grown through it.
        is_urban = is_stable or hour.convective_lid_m <= depth_m
        if is_urban:
            _add_heat_island(profile, hour, depth_m, convective_m_s)
            lid_m, friction_m_s = max(depth_m, hour.mechanical_lid_m), urban_friction_m_s
            obukhov_m = max(length_m if is_stable else -length_m, obukhov_m)
    return BoundaryLayer(
        lid_m,
        hour.mechanical_lid_m,
        friction_m_s,
        hour.convective_m_s,
        obukhov_m,
        hour.gradient_aloft_k_m,
        theta_at_lid_k,
        lid_m * wind_over_mixing,
        is_urban,
    )
