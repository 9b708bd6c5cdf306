"""RTS-GMLC built in PyPSA from its source files, with none of shiftbid's import."""

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from tests.markets import RTS_GMLC


def source(name):
    return pd.read_csv(RTS_GMLC / f"SourceData/{name}.csv", index_col=0)


def day_ahead(folder, times):
    series = pd.read_csv(next(RTS_GMLC.glob(f"timeseries_data_files/{folder}/DAY_AHEAD*")))
    hours = pd.to_timedelta(series.pop("Period") - 1, unit="h")
    days = pd.to_datetime(series[["Year", "Month", "Day"]])
    return series.iloc[:, 3:].set_index(days + hours).loc[times]


def add_thermal_units(network, units):
    """Each step is a generator behind a link, which holds the unit's ramp limit."""
    network.add("Bus", units.index)
    ramp = (60 * units["Ramp Rate MW/Min"] / units["PMax MW"]).where(lambda share: share < 1)
    network.add(
        "Link",
        units.index,
        bus0=units.index,
        bus1=units["Bus ID"].astype(str),
        p_nom=units["PMax MW"],
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
    )
    shares = np.diff(units.filter(regex="Output_pct_[0-3]"), prepend=0)
    written = units.filter(regex="HR_avg_0|HR_incr_[1-3]").to_numpy() / 1000
    # The slopes of a curve's convex envelope are the isotonic regression of its slopes.
    rates = [isotonic_regression(y, weights=w).x for y, w in zip(written, shares, strict=True)]
    for step, (share, rate) in enumerate(zip(shares.T, np.transpose(rates), strict=True)):
        network.add(
            "Generator",
            units.index,
            suffix=f" {step}",
            bus=units.index,
            p_nom=share * units["PMax MW"],
            marginal_cost=rate * units["Fuel Price $/MMBTU"] + units["VOM"],
        )


def add_committable_units(network, units):
    """As above, but the link is committable, and its stand-by cost is all the fuel at PMin."""
    network.add("Bus", units.index)
    rating, price = units["PMax MW"], units["Fuel Price $/MMBTU"]
    lowest = units["PMin MW"] / rating
    ramp = (60 * units["Ramp Rate MW/Min"] / rating).where(lambda share: share < 1)
    network.add(
        "Link",
        units.index,
        bus0=units.index,
        bus1=units["Bus ID"].astype(str),
        p_nom=rating,
        p_min_pu=lowest,
        marginal_cost=units["VOM"],
        committable=True,
        stand_by_cost=units["HR_avg_0"] / 1000 * units["PMin MW"] * price,
        start_up_cost=units["Start Heat Cold MBTU"] * price + units["Non Fuel Start Cost $"],
        shut_down_cost=units["Non Fuel Shutdown Cost $"],
        min_up_time=np.ceil(units["Min Up Time Hr"]).astype(int),
        min_down_time=np.ceil(units["Min Down Time Hr"]).astype(int),
        up_time_before=1000 * (units["MW Inj"] > 0),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        ramp_limit_start_up=np.maximum(ramp, lowest),
        ramp_limit_shut_down=np.maximum(ramp, lowest),
    )
    shares = np.diff(units.filter(regex="Output_pct_[0-3]"), prepend=0)
    for step, share in enumerate(shares.T):
        network.add(
            "Generator",
            units.index,
            suffix=f" {step}",
            bus=units.index,
            p_nom=share * rating,
            marginal_cost=units[f"HR_incr_{step}"] / 1000 * price if step else 0.0,
        )


def days_in_pypsa(pypsa, times, add_units=add_thermal_units):
    buses, lines, units = source("bus"), source("branch"), source("gen")
    network = pypsa.Network()
    network.set_snapshots(times)
    network.add("Bus", buses.index.astype(str))
    network.add(
        "Line",
        lines.index,
        bus0=lines["From Bus"].astype(str),
        bus1=lines["To Bus"].astype(str),
        x=lines["X"] * lines["Tr Ratio"].replace(0, 1),
        s_nom=lines["Cont Rating"],
    )
    network.add("Link", "DC1", bus0="113", bus1="316", p_nom=100, p_min_pu=-1)
    shares = buses["MW Load"] / buses.groupby("Area")["MW Load"].transform("sum")
    demand = day_ahead("Load", times)[buses["Area"].astype(str)].to_numpy() * shares.to_numpy()
    network.add("Load", buses.index.astype(str), bus=buses.index.astype(str), p_set=demand)

    add_units(network, units[units["Fuel Price $/MMBTU"] > 0])
    folders = "WIND", "PV", "RTPV", "Hydro", "CSP"
    available = pd.concat([day_ahead(folder, times) for folder in folders], axis=1)
    available["212_CSP_1"] = available["212_CSP_1"].clip(upper=200)
    renewable = units.loc[available.columns]
    network.add(
        "Generator",
        renewable.index,
        bus=renewable["Bus ID"].astype(str),
        p_nom=1,
        p_max_pu=available,
        marginal_cost=renewable["VOM"],
    )
    # Rounds are independent days, each of which the battery starts and ends half full.
    network.add(
        "StorageUnit",
        "battery",
        bus="313",
        p_nom=50,
        max_hours=3,
        efficiency_store=0.85,
        state_of_charge_initial=75,
        state_of_charge_set=np.where(times.hour == 23, 75, np.nan),
    )
    return network
