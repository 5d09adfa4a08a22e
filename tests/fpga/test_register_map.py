import runpy
import shutil

from support.hdl import FPGA
from support.tools import ROOT


def generate(root):
    return runpy.run_path(FPGA / "generate_registers.py")["generate"](root)


def test_the_verilog_the_driver_and_the_docs_match_the_description():
    for path, text in generate(ROOT).items():
        assert path.read_text() == text, f"{path} has drifted: run `make registers`"


def test_a_moved_register_reaches_all_three(tmp_path):
    for folder in ("fpga", "docs/internals"):
        (tmp_path / folder).mkdir(parents=True)
    shutil.copy(ROOT / "docs/internals/fpga.md", tmp_path / "docs/internals")
    description = (FPGA / "registers.toml").read_text()
    (tmp_path / "fpga/registers.toml").write_text(description.replace("0x38", "0x3C"))
    outputs = generate(tmp_path)
    assert len(outputs) == 3
    for path, text in outputs.items():
        assert text != (ROOT / path.relative_to(tmp_path)).read_text()
