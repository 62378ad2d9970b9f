"""The tasks that several benchmarks share."""

HOURLY = ["load-southeast", "price-np", "price-de", "price-de-2024", "solar-farm"]
MAIN = [*HOURLY, "wind-petrolina"]
WEEKLY = ["pld-north", "pld-northeast", "pld-southeast", "pld-south"]
TIMED = "load-southeast"
"""It has four years of hours."""
CREDITS = (
    "Data: ONS, CCEE, INMET, Lago et al. (2021), ENTSO-E and GEFCom2014. For load, observed temperature stands in for "
    "a weather forecast, which flatters every model."
)
