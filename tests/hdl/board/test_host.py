"""The real host code, through a pseudo-terminal, against the simulated board design."""

import select
import socket
import sys
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import serial
import serial.rfc2217

from ipdec.cli.main import main
from ipdec.hdl.board import connection, request_store
from ipdec.hdl.board import link_protocol as protocol
from ipdec.hdl.board.host import BoardDecoder
from ipdec.hdl.board.link import identity_of
from ipdec.hdl.tops import top_of
from ipdec.model.channels.channel import PartialResponse
from ipdec.model.codes.code import Code
from ipdec.model.design.config import Config
from ipdec.model.design.config_file import config_files
from ipdec.model.errors import IpdecError
from ipdec.model.files import write_files
from ipdec.model.fixed.decoder import FixedDecoder
from ipdec.model.plan.new_taps import tap_set

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.xdist_group("serial board"),
]

CHECKS = ((0, 1, 2, 3), (2, 4, 5, 6), (0, 4, 7, 8), (1, 5, 7, 9), (3, 6, 8, 10), (2, 9, 10))
CONFIG = Config(
    code=Code(11, CHECKS),
    lanes=2,
    rounds=2,
    newton_steps=2,
    sweeps=3,
    jacobi_sweeps=1,
    soft_output=True,
)


LINK = Config(
    code=Code(11, CHECKS, punctured=(10,), shortened=(2,)),
    schedule="feedback",
    continuous=True,
    line_scrambler=True,
    loadable_taps=3,
    cancel_taps=2,
    lanes=3,
    rounds=1,
    sweeps=3,
    first_sweeps=2,
    soft_output=True,
)


@pytest.fixture
def cable(plug):
    return plug(top_of(CONFIG))


def noisy(frames, seed=1):
    rng = np.random.default_rng(seed)
    return CONFIG.channel.transmit(CONFIG.code.random_codewords(frames, rng), 1.0, rng)


def assert_matches_model(decoded, samples, sweep_limits=None):
    model = FixedDecoder(CONFIG)
    expected = model.decode(model.quantize(samples), sweep_limits)
    for field in ("bits", "success", "newton_steps", "sweeps", "posterior"):
        np.testing.assert_array_equal(getattr(decoded, field), getattr(expected, field), field)


def dropped(byte):
    return b""


def corrupted(byte):
    return bytes([byte ^ 0x04])


def doubled(byte):
    return bytes([byte, byte ^ 0x01])


def made_a_flag(byte):
    return bytes([protocol.FLAG])


def test_board_equals_the_model(cable):
    samples, limits = noisy(40), np.arange(40) % 4
    with BoardDecoder(CONFIG, cable.port) as board:
        decoded = board(samples, limits)
        assert board.resent == 0
    assert_matches_model(decoded, samples, limits)
    assert 0 < decoded.success.sum() < 40


def serve_rfc2217(listener, port):
    """A network serial server for one client. A pseudo-terminal has no modem lines to set."""
    with listener.accept()[0] as client, serial.Serial(port, timeout=0) as board:
        settings, writer = serial.serial_for_url("loop://"), SimpleNamespace(write=client.sendall)
        telnet = serial.rfc2217.PortManager(settings, writer)
        while ready := select.select([client, board], [], [], 60)[0]:
            if board in ready:
                client.sendall(b"".join(telnet.escape(board.read(4096))))
            if client in ready:
                if not (received := client.recv(4096)):
                    return
                board.write(b"".join(telnet.filter(received)))


def test_a_board_behind_a_network_serial_server(cable):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = threading.Thread(target=serve_rfc2217, args=(listener, cable.port), daemon=True)
        server.start()
        url = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        with BoardDecoder(CONFIG, url) as board:
            assert_matches_model(board(noisy(5)), noisy(5))
        server.join()
    for wrong in (url, "rfc2217://127.0.0.1", "rfc2218://127.0.0.1:1"):
        with pytest.raises(IpdecError, match="cannot open it"):
            BoardDecoder(CONFIG, wrong)


def test_bytes_that_need_escapes_pass_both_ways(cable):
    scale = FixedDecoder(CONFIG).input_scale
    samples = np.resize([protocol.FLAG, protocol.ESCAPE, protocol.FLAG ^ 0x20], (3, 11)) / scale
    with BoardDecoder(CONFIG, cable.port) as board:
        board._link.numbers = iter(
            range(protocol.ESCAPE, 256)
        )  # frame IDs come back in the results
        assert_matches_model(board(samples), samples)
        assert board.resent == 0


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("fault", [dropped, corrupted, doubled, made_a_flag])
def test_only_the_damaged_frame_is_sent_again(cable, direction, fault):
    samples = noisy(3)
    with BoardDecoder(CONFIG, cable.port) as board:
        getattr(cable, direction).damage(8, fault)
        assert_matches_model(board(samples), samples)
        assert board.resent == 1


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_a_lost_flag_costs_nothing(cable, direction):
    samples, wire = noisy(2), getattr(cable, direction)
    with BoardDecoder(CONFIG, cable.port) as board:
        wire.damage(0, dropped)
        assert_matches_model(board(samples), samples)
        assert not wire.faults and board.resent == 0


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_a_lost_ping_or_pong_is_waited_out(cable, direction, monkeypatch):
    monkeypatch.setattr(connection, "_PATIENCE_SECONDS", 1.5)
    getattr(cable, direction).damage(2, dropped)
    with BoardDecoder(CONFIG, cable.port) as board:
        monkeypatch.setattr(connection, "_PATIENCE_SECONDS", 60.0)
        assert_matches_model(board(noisy(1)), noisy(1))


def test_what_an_earlier_program_left_behind_is_ignored(cable):
    with BoardDecoder(CONFIG, cable.port) as board:
        request = protocol.wrap(bytes(board._identity.request_bytes))
        board._link._serial.write(
            b"AT\r\n" * 20 + request * 12 + request[:9] + bytes([protocol.ESCAPE])
        )
    with BoardDecoder(CONFIG, cable.port) as board:
        assert_matches_model(board(noisy(2)), noisy(2))


def test_host_adopts_the_lanes_of_the_board(cable):
    with BoardDecoder(replace(CONFIG, lanes=5, soft_output=False), cable.port) as board:
        assert board.soft_output
        assert_matches_model(board(noisy(2)), noisy(2))
        assert board(np.zeros((0, 11))).bits.shape == (0, 11)


@pytest.mark.parametrize("change", [{"code": Code(11, CHECKS[:-1])}, {"sweeps": 4}])
def test_a_board_built_for_another_design_is_refused(cable, change):
    with pytest.raises(IpdecError, match=f"another code.*{CONFIG.fingerprint()[:16]}"):
        BoardDecoder(replace(CONFIG, **change), cable.port)


def test_another_link_version_is_refused(cable, monkeypatch):
    monkeypatch.setattr(protocol, "VERSION", 0)
    with pytest.raises(IpdecError, match="version 1 of the link"):
        BoardDecoder(CONFIG, cable.port)


def test_silence_ends_in_a_message(cable, monkeypatch):
    with BoardDecoder(CONFIG, cable.port) as board:
        monkeypatch.setattr(connection, "_PATIENCE_SECONDS", 0.01)
        cable.to_board.cut = True
        with pytest.raises(IpdecError, match="no intact answer to frame 1 in 6 tries"):
            board(noisy(1))
    with pytest.raises(IpdecError, match="no decoder answers at 115200 baud"):
        BoardDecoder(CONFIG, cable.port, 115200)


def test_a_pulled_cable_ends_in_a_message(cable):
    with BoardDecoder(CONFIG, cable.port) as board:
        cable.unplug()
        with pytest.raises(IpdecError, match="connection was lost"):
            board(noisy(1))


def test_a_missing_port_is_named(tmp_path):
    with pytest.raises(IpdecError, match="ttyUSB9: cannot open it: No such file"):
        BoardDecoder(CONFIG, str(tmp_path / "ttyUSB9"))


def test_bad_arguments_are_refused(cable):
    with BoardDecoder(CONFIG, cable.port) as board:
        with pytest.raises(IpdecError, match=r"shape \(frames, 11\)"):
            board(np.zeros((2, 12)))
        for limits in (-1, 65536, 1.5, [1, 2, 3]):
            with pytest.raises(IpdecError, match="sweep limit"):
                board(noisy(2), limits)


def test_decode_command_gives_the_same_file_from_board_and_model(cable, tmp_path):
    write_files(tmp_path, config_files(CONFIG))
    np.save(tmp_path / "samples.npy", noisy(10))
    command = ["decode", "--config", str(tmp_path / "ipdec.toml"), str(tmp_path / "samples.npy")]
    status = main([*command, "--decoder", "fixed", "-o", str(tmp_path / "model.txt")])
    assert main([*command, "--port", cable.port, "-o", str(tmp_path / "board.txt")]) == status
    assert cable.to_host.count > 0
    assert (tmp_path / "board.txt").read_bytes() == (tmp_path / "model.txt").read_bytes()


def test_a_link_board_takes_new_taps_and_resends_a_continuous_frame(plug, tmp_path, capsys):
    rng, channel = np.random.default_rng(0), PartialResponse((0.3, 1.0, 0.6))
    taps, flips = tap_set(LINK, channel, offset=-0.5), rng.integers(2, size=(5, 9))
    words = LINK.code.random_codewords(5, rng)
    samples = replace(LINK, channel=channel).transmit(words, 6, rng, flips) - 0.5
    write_files(tmp_path, config_files(LINK))
    cable = plug(top_of(LINK))
    with BoardDecoder(LINK, cable.port) as board:
        before = board(samples)
    flags = ["--config", str(tmp_path / "ipdec.toml"), "--port", cable.port]
    assert main(["taps", "0.3,1,0.6", "--offset", "-0.5", *flags]) == 0
    assert f"5 frames, {np.sum(~before.success)} failures" in capsys.readouterr().out
    with BoardDecoder(LINK, cable.port) as board:
        cable.to_board.damage(60, corrupted)
        after = board(samples, flips=flips)
        assert board.resent == 1
        assert board.counters()["sweeps"] == before.sweeps.sum() + after.sweeps.sum()
    np.testing.assert_array_equal(before.posterior, FixedDecoder(LINK)(samples).posterior)
    np.testing.assert_array_equal(
        after.posterior, FixedDecoder(LINK, taps)(samples, flips).posterior
    )


def test_a_request_spans_banks_and_keeps_only_the_margins_of_skipped_packets(plug, monkeypatch):
    monkeypatch.setattr(request_store, "_BANK_BITS", 7)
    config = replace(LINK, code=Config().code, lanes=1, line_scrambler=False)
    identity, rng = identity_of(config), np.random.default_rng(0)
    assert len(request_store.unused_bytes(identity, config.margin)) == 2
    assert 128 < request_store.stored_bytes(identity, config.margin) < 0.7 * identity.request_bytes
    samples = config.transmit(config.code.random_codewords(3, rng), 3, rng)
    with BoardDecoder(config, plug(top_of(config)).port) as board:
        decoded = board(samples)
    np.testing.assert_array_equal(decoded.posterior, FixedDecoder(config)(samples).posterior)
