"""What the peers are handed, outside their timing: each ship's particulars, loads and factors.

So they are spared the estimate of the fleet, and they write no port calls, ranges or stored tracks.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import slow

TABLES = ("ships", "loads", "factors")


def write_given(vessels_csv: Path, folder: Path) -> None:
    """For days in 2020. A load class is Table 8's row, or 25 for the loads at which Tier III holds."""
    ships = slow.with_loads(slow.read_ships(vessels_csv))
    cruise_cut = np.where(ships["vessel_type"] == "Cruise", 1 - 0.2878, 1)
    loads = [
        pd.DataFrame({f"{engine}_kw": ships[f"{engine}_{mode}"] * cruise_cut for engine in ("aux", "boiler")})
        .assign(mode=mode)
        .reset_index()
        for mode in slow.MODES
    ]
    classes = pd.MultiIndex.from_product([ships.index, [*range(2, 21), 25]], names=["mmsi", "load_class"])
    keys = classes.to_frame(index=False)
    one_kwh = keys.assign(load=keys["load_class"] / 100, main_kwh=1.0, aux_kwh=1.0, boiler_kwh=1.0)
    factors = [
        keys.join(slow.masses(one_kwh, ships, engine).drop(columns="kwh")).assign(engine=engine)
        for engine in ("main", "aux", "boiler")
    ]
    particulars = ships[["vessel_type", "main_kw", "max_speed_kn"]].reset_index()
    folder.mkdir(exist_ok=True)
    for name, table in zip(TABLES, (particulars, pd.concat(loads), pd.concat(factors)), strict=True):
        table.to_parquet(folder / f"{name}.parquet", index=False)
