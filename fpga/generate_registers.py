"""Carries registers.toml into the Verilog, the driver and the docs. Run by `make registers`."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import tomllib

_ROOT = Path(__file__).resolve().parents[1]
_NOTICE = "Generated from fpga/registers.toml by `make registers`. Do not edit."
_DOCS_TABLE = re.compile(r"(?<=<!-- registers -->\n).*?(?=<!-- /registers -->)", re.DOTALL)


@dataclass(frozen=True)
class Register:
    """One of the core's registers, as registers.toml describes it. `offset` is in bytes."""

    name: str
    offset: int
    access: str
    meaning: str
    value: int | None = None  # of a constant, or of a setting after reset
    bits: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class RegisterMap:
    """All that registers.toml holds."""

    constants: dict[str, int]
    registers: list[Register]

    @property
    def numbers(self) -> dict[str, int]:
        """Everything but the offsets, by the name that both languages use."""
        numbers = dict(self.constants)
        for register in self.registers:
            if register.value is not None:
                numbers[f"{register.name}_VALUE"] = register.value
            numbers |= {f"{register.name}_{name}_BIT": bit for name, bit in register.bits.items()}
        return numbers


def load(root: Path = _ROOT) -> RegisterMap:
    """The register map of the checkout at `root`."""
    description = tomllib.loads((root / "fpga/registers.toml").read_text())
    registers = [Register(name, **entry) for name, entry in description["registers"].items()]
    return RegisterMap(description["constants"], registers)


def generate(root: Path = _ROOT) -> dict[Path, str]:
    """What each file that depends on the description should hold."""
    described = load(root)
    docs = root / "docs/internals/fpga.md"
    page, tables = _DOCS_TABLE.subn(lambda _: _markdown(described), docs.read_text())
    if tables != 1:
        raise SystemExit(f"{docs} needs one pair of <!-- registers --> and <!-- /registers -->")
    return {
        root / "fpga/rtl/fademon_map.vh": _verilog(described),
        root / "edge/fademon_edge/board/core_registers.py": _python(described),
        docs: page,
    }


def _verilog(described: RegisterMap) -> str:
    lines = [f"// {_NOTICE}", "`ifndef FADEMON_MAP_VH", "`define FADEMON_MAP_VH", ""]
    lines += [f"`define FADEMON_{name} {value}" for name, value in described.numbers.items()]
    lines += ["", "// Byte offsets"]
    lines += [f"`define FADEMON_{r.name} 20'h{r.offset:05X}" for r in described.registers]
    return "\n".join([*lines, "", "`endif", ""])


def _python(described: RegisterMap) -> str:
    lines = [f'"""The core\'s register map.\n\n{_NOTICE}\n"""', ""]
    for name, value in described.numbers.items():
        lines.append(f"{name} = {_literal(value)}")
    lines += ["", "# Byte offsets"]
    lines += [f"{r.name} = 0x{r.offset:02X}" for r in described.registers]
    return "\n".join([*lines, ""])


def _markdown(described: RegisterMap) -> str:
    constants = described.constants
    words = 2 ** constants["RING_BITS"]
    lines = [
        f"Offsets are from 0x{constants['BASE_ADDRESS']:08X}. Other addresses read 0.",
        "",
        "| Offset | Name | Kind | After reset | Meaning |",
        "|---|---|---|---|---|",
    ]
    for register in described.registers:
        bits = "".join(f". Bit {bit}: {name}" for name, bit in register.bits.items())
        after_reset = "" if register.access == "ring" else _literal(register.value or 0)
        lines.append(
            f"| 0x{register.offset:02X} | {register.name} | {register.access} | {after_reset} "
            f"| {register.meaning}{bits} |"
        )
    lines += [
        "",
        f"A ring has {words} words, and sample n is word n mod {words}. Bits 31 to "
        f"{constants['RING_SAMPLE_SHIFT']} are the signed sample;",
        f"bit {constants['RING_CLIPPED_BIT']} says that the ADC clipped during its period. "
        f"The ratio runs from {constants['LEAST_RATIO']} to {2 ** constants['RATIO_BITS']}.",
    ]
    return "\n".join([*lines, ""])


def _literal(value: int) -> str:
    return f"0x{value:08X}" if value > 0xFFFF else str(value)


if __name__ == "__main__":
    for path, text in generate().items():
        path.write_text(text)
