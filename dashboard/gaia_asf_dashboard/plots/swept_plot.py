"""A sky map that the browser repaints by itself while the magnitude slider moves."""

from collections.abc import Mapping

import numpy as np
from bokeh.models import CustomJS, Image, ImageRGBA, Range1d

from gaia_asf_assets import script
from gaia_asf_dashboard.plots.sky_plot import MapImage, SkyPlot

_SCRIPT = script("map_sweep.js")


class SweptPlot(SkyPlot):
    """What the browser paints is not reported back, so each picture restates its whole look."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.serial = 0  # of the last picture sent
        self._urls: Mapping[str, str] | None = None
        self._painted_over = False
        self._notice = Range1d()  # for its tags: those of a source would have the map repainted
        parts = {"source": self._whole, "mapper": self._mapper, "notice": self._notice}
        callback = CustomJS(args=parts | {"title": self.figure.title, "about": self._about}, code=_SCRIPT)
        self._notice.js_on_change("tags", callback)
        self.figure.js_on_change("inner_width", callback)  # for the tags that came with the page
        self._whole.js_on_change("data", callback)  # a first map that came with the page can come again, uncoloured

    def _whole_glyph(self, usual: Image) -> ImageRGBA:
        """The script colours the image, several times faster than Bokeh's mapper."""
        self._whole.data["colours"] = []
        return ImageRGBA(image="colours", x="x", y="y", dw="dw", dh="dh")

    def show(self, picture: MapImage) -> None:
        if not self.serial:
            self._whole.data = self._data(picture.layer) | {"colours": [np.zeros((1, 1), np.uint32)]}
        elif self._painted_over:
            self._whole.data.update(image=[picture.layer.image])
        super().show(picture)
        self.serial, self._painted_over = self.serial + 1, False
        self.offer(self._urls)

    def offer(self, urls: Mapping[str, str] | None) -> None:
        """Where the sweep of the picture shown can be fetched, or None to withdraw the last."""
        self._urls, self._painted_over = urls, self._painted_over or bool(urls)
        self._notice.tags = [{"serial": self.serial, "look": self._look, "urls": urls}]
