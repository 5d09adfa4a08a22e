import re

import pytest

from fademon.monitor.config import HostConfig, read_config
from fademon_protocol.errors import InputError
from support.tools import ROOT


def read(folder, text):
    (folder / "host.toml").write_text(text)
    return read_config(folder / "host.toml")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("bords = []", "'bords'.*boards"),
        ("[web]\nprot = 1", "'web.prot'.*port"),
        ("[[delivery.webhooks]]\nurll = 'x'", "urll.*url"),
        ("[web]\nport = 70000", "web.port.*65535"),
        ("boards = 'one'", "boards"),
        ("[overview]\nwindow_s = nan", "window_s"),
        ("[retention]\nblock_hours = 1000", "at least as long"),
        ("[[rules]]\nname = 'x'\nmetric = 'lcr'", "lcr_hz"),
        pytest.param("data_dir = '~no such user/x'", "data_dir", marks=pytest.mark.linux),
        ("[web", "not valid TOML"),
    ],
)
def test_mistake_is_one_line_that_names_it(tmp_path, text, said):
    with pytest.raises(InputError, match=said) as refusal:
        read(tmp_path, text)
    assert "\n" not in str(refusal.value)


def test_data_dir_is_relative_to_the_file(tmp_path):
    assert read(tmp_path, "data_dir = 'history'").data_dir == tmp_path / "history"
    assert read(tmp_path, "") == HostConfig()


@pytest.mark.parametrize("page", ["host", "history", "security"])
def test_examples_in_the_manual_are_valid(tmp_path, page):
    examples = re.findall(
        r"```toml\n(.*?)```", (ROOT / f"docs/reference/{page}.md").read_text("utf-8"), re.DOTALL
    )
    assert examples
    for example in examples:
        read(tmp_path, example)
