from dataclasses import replace

import pytest

from ipdec.hdl.board.connection import Connection
from ipdec.hdl.board.host import BoardDecoder
from ipdec.hdl.board.link import identity_of
from ipdec.model import Config, IpdecError, load_code

NEW = Config(code=load_code("nr-bg2-z2"), schedule="feedback", newton_steps=0, lanes=2)


def test_the_host_takes_the_version_of_the_board_unless_another_is_stated(monkeypatch, caplog):
    old = replace(NEW, version=2)
    pong = identity_of(old).pack()
    monkeypatch.setattr(Connection, "_greet", lambda host: host._checked_identity(pong))
    with BoardDecoder(NEW, "loop://") as host:
        assert host.config == old != NEW
    assert "made with version 2" in caplog.text
    with pytest.raises(IpdecError, match="built for another"):
        BoardDecoder(replace(NEW, version=3), "loop://")
