"""Units of datasets, spelt so that both UDUNITS (and so the CF conventions) and astropy read them."""


def cf_unit(unit: str) -> str:
    """From a unit as it is shown on a figure. UDUNITS knows neither `mas` nor `deg`."""
    return unit.replace("mas", "milliarcsecond").replace("°", "degree").replace("²", "2") or "1"
