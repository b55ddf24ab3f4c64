"""Units of datasets, spelt so that both UDUNITS (and so the CF conventions) and astropy read them."""


def cf_unit(unit: str) -> str:
    """Respell a unit as figures show it, such as "mas/yr", for a dataset. No unit becomes "1".

    UDUNITS knows neither `mas` nor `deg`.
    """
    return unit.replace("mas", "milliarcsecond").replace("°", "degree").replace("²", "2") or "1"
