import asyncio
from unittest.mock import Mock

import pytest
from bokeh.document import Document
from panel.io import document

from gaia_asf_dashboard.widgets import panel_mends


def test_another_panel_is_left_alone(monkeypatch):
    monkeypatch.delattr(document, "_WRITE_MSGS", raising=False)
    before = dict(vars(document))
    panel_mends.fix_lost_updates()
    assert vars(document) == before


@pytest.mark.skipif(not hasattr(document, "_WRITE_MSGS"), reason="only Panel 1.9 has this queue")
def test_a_message_queued_as_a_writer_finishes_is_still_sent(monkeypatch):
    sent, doc, connection = [], Document(), Mock(_socket=object())
    monkeypatch.setattr(document, "_dispatch_msgs", document._dispatch_msgs)  # restored afterwards
    monkeypatch.setitem(document.extra_socket_handlers, object, lambda _, msg: sent.append(msg) or [])
    panel_mends.fix_lost_updates()
    document._WRITE_MSGS[doc] = {connection: ["update"]}  # and the earlier writer has cleared the mark
    asyncio.run(document._dispatch_msgs(doc))
    assert sent == ["update"]
