import pytest

from fademon_edge.config import load_config
from fademon_protocol.errors import InputError


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "edge.toml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


def test_defaults_listen_on_loopback_with_one_link():
    config = load_config(None)
    assert config.network.listen == "127.0.0.1"
    assert [link.input for link in config.links] == [1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_file_opens_as_editors_save_it(tmp_path, encoding):
    (link,) = load(tmp_path, '[[links]]\r\nname = "Málaga"\r\nrange = "hv"\r\n', encoding).links
    assert (link.name, link.range) == ("Málaga", "HV")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[filter]\ncutof_hz = 1", "unknown key 'cutof_hz'; did you mean 'cutoff_hz'"),
        ("[netwrok]", "did you mean 'network'"),
        ('[filter]\ncutoff_hz = "5000"', "cutoff_hz is '5000'; write a number"),
        ("[filter]\ncutoff_hz = nan", "write a number from"),
        ("[statistics]\nthresholds_db = -3", "write a list"),
        ("[statistics]\nblock_s = 0.3", "whole fraction of 2 s"),
        ("[links]", r"start each with \[\[links\]\]"),
        ('[[links]]\nname = "a/b"', "without '/'"),
        ("[[links]]\ninput = 1\n[[links]]\ninput = 1", "the same input"),
        ('[network]\nlisten = "0.0.0.0"', "insecure = true"),
        ('[network]\nsecret_key_file = "key"', "allowed_clients is missing"),
        ("cutoff_hz = 5 kHz", "not valid TOML.*line 1"),
    ],
)
def test_mistake_is_named_with_its_remedy(tmp_path, text, said):
    with pytest.raises(InputError, match=said) as refusal:
        load(tmp_path, text)
    assert "\n" not in str(refusal.value)


def test_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml"):
        load_config(tmp_path / "absent.toml")
