"""The names and units that every stage shares. Importing this costs nothing."""

from datetime import date, timedelta

# Modes and engines are in alphabetical order, so sorting by code sorts by name.
MODES = ("anchorage", "berth", "maneuvering", "transit")
ENGINES = ("aux", "boiler", "main")
BANDS = ("0-3", "3-24", "24-100", "100-200")
# The first two bands as one, for harbor craft, whose report does not split them.
NEAR_BAND, NEAR_BAND_PARTS = "0-24", BANDS[:2]
ZONE_KINDS = ("region", "port", "anchorage")
VESSEL_TYPES = (
    "Auto Carrier", "Bulk", "Container", "Cruise", "General Cargo", "Other", "Reefer", "RoRo", "Tanker",
)  # fmt: skip
FUELS = ("distillate", "residual", "lng")
POLLUTANTS = (
    "nox", "pm10", "pm25", "dpm", "hc", "voc", "rog", "tog",
    "co", "so2", "nh3", "co2", "ch4", "n2o", "co2e", "fuel",
)  # fmt: skip
PARTICLES = ("pm10", "pm25", "dpm")
MASS_COLUMNS = tuple(f"{pollutant}_kg" for pollutant in POLLUTANTS)

# For readers.
POLLUTANT_NAMES = {name: name.upper() for name in POLLUTANTS} | {
    "nox": "NOx",
    "pm25": "PM2.5",
    "co2e": "CO2e",
    "fuel": "Fuel",
}
ENGINE_NAMES = {"main": "Main", "aux": "Auxiliary", "boiler": "Boiler"}
# In the order of a voyage's end, which reads better than the alphabet's.
MODE_ORDER = ("transit", "maneuvering", "anchorage", "berth")

DROP_REASONS = (
    "outside_domain",  # a readable position that lies in no region
    "malformed",  # the wrong number of fields, or a position or speed that is not a number
    "bad_position",  # blank, or off the globe
    "bad_time",  # incomplete or impossible
    "bad_mmsi",  # not nine digits
    "not_a_ping",  # a blank, title or repeated header line, or a row of static data
    "outside_dates",  # before --start or after --end
    "not_ocean_going",
    "duplicate",
    "stray_position",  # only where the method drops strays
)

# West, south, east and north, in degrees. Across the antimeridian, east runs on past 180.
Box = tuple[float, float, float, float]

KG_PER_SHORT_TON = 907.18474
GRAMS_PER_POUND = 453.59237
KW_PER_HP = 0.7457
METRES_PER_NM = 1852
METRES_PER_FOOT = 0.3048
METRES_PER_DEGREE = 111_195  # of latitude
DAYS_PER_YEAR = 365
TOO_FEW_DAYS = 28  # a run that covers fewer stands for a year only with a warning
HOURS_IN_A_LEAP_YEAR = 8784
SECONDS_PER_DAY = 86_400
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    """Days since 1970-01-01, which is how arrays and tasks name a UTC day."""
    return day.toordinal() - _EPOCH.toordinal()


def day_date(day: int) -> date:
    return _EPOCH + timedelta(days=int(day))
