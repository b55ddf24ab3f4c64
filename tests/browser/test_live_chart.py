from bokeh.document import Document
from bokeh.io.doc import patch_curdoc

from gaia_asf.plot.star_charts import history_chart
from gaia_asf.prediction.predictor import Predictor
from gaia_asf.prediction.star import Star
from gaia_asf_dashboard.plots.live_chart import LiveChart
from gaia_asf_dashboard.plots.style import THEMES


def test_drawing_leaves_the_current_document_alone():
    """On a worker, the current document is that of whichever visitor the event loop is serving."""
    other = Document(theme=THEMES["dark"])
    with patch_curdoc(other):
        LiveChart("history", 200).prepared(history_chart(Star(Predictor(), 30, 10, 17)))
    assert other.theme is THEMES["dark"] and not other.session_destroyed_callbacks
