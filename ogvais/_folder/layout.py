"""What a run's folder holds."""

from ogvais._files import manifest

# Format 2 adds checksums, stops, harbor craft and settings, and changes no file of format 1. So a folder of
# format 1 is read as it is, and its stored method gets the values of the later settings that it was run by.
FORMAT = 2

# _data/energy.parquet stores a mode as its place in this list. Add to its end, and never change its order.
STORED_MODES = ("anchorage", "berth", "maneuvering", "transit")

RECORD = manifest.RECORD
REPORT = "report.html"
HARBOR_CRAFT = "harbor_craft"  # a folder of that sector's results
ACTIVITY = "activity.parquet"
EMISSIONS = "emissions.parquet"
GRID = "grid.parquet"
CALLS = "calls.parquet"
SUMMARY = "summary.csv"
UNCERTAINTY = "uncertainty.csv"
LOOKUPS = "lookups.csv"
VESSELS = "vessels.csv"
DOUBTFUL_VESSELS = "doubtful_vessels.csv"  # where a warning names some
STOPS_CSV = "stops.csv"
TOXICS = "toxics.csv"  # by EPA's method only
TRANSITS = "transits.csv"  # where there are speed limits
# These are long, and no command reads them, so they need no private copy.
NEVER_READ_BACK = (VESSELS, DOUBTFUL_VESSELS, STOPS_CSV, TOXICS, TRANSITS)

# Private, and all that the commands after `run` need.
DATA = manifest.DATA
PINGS = f"{DATA}/pings"
METHOD_TABLES = f"{DATA}/tables.json"
ENERGY = f"{DATA}/energy.parquet"
FLEET = f"{DATA}/fleet.parquet"
ZONES = f"{DATA}/zones.parquet"
STOPS = f"{DATA}/stops.parquet"  # release 1.0 wrote none
SPEED_LIMITS = f"{DATA}/speed_limits.parquet"
MANIFEST = manifest.MANIFEST

# Disposable.
CACHE = "_cache"
LOCK = ".ogvais-lock"

# The names in a run's folder that are not the user's, beside those that its manifest lists.
OWN_NAMES = (REPORT, CACHE, LOCK)

# What a killed run of release 1.0 may have left.
RELEASE_1_STAGING = ".ogvais-staging"
RELEASE_1_PUBLISHING = ".ogvais-publishing"


# In a forecast's folder.
FORECAST, FORECAST_RECORD = "forecast.parquet", "forecast.json"


def in_sector(name: str, folder: str) -> str:
    """Where a sector keeps its own copy of one of the ships' files. The ships' `folder` is empty."""
    if not folder:
        return name
    return name.replace(DATA, f"{DATA}/{folder}", 1) if name.startswith(DATA) else f"{folder}/{name}"


def original_of(name: str) -> str:
    """Where a run keeps its private copy of a text file that users may open and save."""
    return f"{DATA}/originals/{name}.gz"
