"""Figures as HoloViews objects: they display in a notebook, compose with `*` and `+`, and `save` prints them.

Examples
--------
>>> from gaia_asf import ASF, plot
>>> plot.save(plot.sky(ASF("dr2"), 18.5, level=4), "sky.pdf")
"""

from typing import TYPE_CHECKING

from gaia_asf._support.imports import import_late

__all__ = ["density", "positions", "residuals", "save", "sky", "star", "timeline"]
FORMATS = (".pdf", ".svg", ".png", ".html")

if TYPE_CHECKING:
    from gaia_asf.plot.figures import density, positions, residuals, sky, star, timeline
    from gaia_asf.plot.saving import save
else:

    def __getattr__(name: str) -> object:
        # Loaded on first use, so that the dashboard's first map can share the scales and not wait for HoloViews.
        if name not in __all__:
            raise AttributeError(f"module 'gaia_asf.plot' has no attribute {name!r}")
        return getattr(import_late(f"gaia_asf.plot.{'saving' if name == 'save' else 'figures'}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
