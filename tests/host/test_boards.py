import pytest
import zmq

from fademon import boards
from fademon.monitor.config import HostConfig
from fademon.monitor.service import Monitor
from fademon_protocol.errors import FademonError, InputError

SERVER_KEY = zmq.curve_keypair()[0].decode()


@pytest.fixture(autouse=True)
def own_config_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(tmp_path / "config"))


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("rp-f01234.local", "rp-f01234.local:5555"),
        ("tank:6000", "tank:6000"),
        ("tcp://127.0.0.1:7", "127.0.0.1:7"),
        ("[::1]:6000", "[::1]:6000"),
    ],
)
def test_address_forms(text, address):
    board = boards.resolve_board(text)
    assert (board.address, board.server_key) == (address, None)


@pytest.mark.parametrize("text", ["", "a b", "ipc://x", "x:0", "x:65535", "x:", "[:::]", "-o"])
def test_bad_address_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        boards.resolve_board(text)


def test_registered_board_brings_its_keys_by_name_or_address():
    boards.register_board("tank", "rp.local:6000", SERVER_KEY)
    for text in ("tank", "tcp://RP.local:6000"):
        board = boards.resolve_board(text)
        assert (board.server_key, board.client_keys) == (SERVER_KEY, boards.host_keys())
    assert boards.host_keys().secret not in repr(board)
    assert boards.forget_board("tank") and not boards.forget_board("tank")
    assert boards.registered_boards() == []


@pytest.mark.linux
def test_only_the_owner_can_read_the_keys():
    boards.register_board("tank", "rp.local", SERVER_KEY)
    for path in (boards.config_dir(), *boards.config_dir().glob("*.json")):
        assert path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("content", ["{", "[]", '{"a": 1}', '{"a": {"address": 1}}'])
def test_damaged_registry_is_named(content):
    boards.register_board("tank", "rp.local")
    (boards.config_dir() / "boards.json").write_text(content)
    with pytest.raises(InputError, match=r"boards\.json is damaged"):
        boards.registered_boards()


def test_missing_curve_is_refused_rather_than_skipped(monkeypatch):
    board = boards.register_board("tank", "rp.local", SERVER_KEY)
    monkeypatch.setattr(zmq, "has", lambda feature: False)
    with pytest.raises(FademonError, match="without CURVE"):
        boards.connect(None, board)


def test_dead_board_is_found_without_the_heartbeats_that_abort_a_slow_reader():
    board = boards.resolve_board("127.0.0.1:1")
    with zmq.Context() as context, boards.hardened_socket(context, board, zmq.SUB) as socket:
        assert (socket.tcp_keepalive, socket.heartbeat_ivl) == (1, 0)


@pytest.mark.timeout(90)
def test_board_can_be_registered_while_a_host_keeps_its_history_in_the_same_folder():
    with Monitor(HostConfig(data_dir=boards.config_dir())):
        assert boards.register_board("tank", "127.0.0.1:7", SERVER_KEY).client_keys
