"""The daemon's settings. docs/reference/configuration.md describes each key."""

from __future__ import annotations

import ipaddress
import socket
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fademon_edge.board.outputs import validate_output
from fademon_edge.board.source import InputRange
from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ
from fademon_protocol.alarms import Rule, RuleError, parse_rules, rule_to_dict, with_defaults
from fademon_protocol.errors import InputError
from fademon_protocol.grid import DEVIATION_BLOCK_S
from fademon_protocol.messages import LINK_NAME_RULE, is_link_name
from fademon_protocol.tally import FILTER_SHAPES
from fademon_protocol.toml_tables import TomlTable, read_toml
from fademon_protocol.wire import DEFAULT_PORT

_MOST_IN_A_LIST = 32
_MOST_BLOCKS_IN_A_WINDOW = 1200


@dataclass(frozen=True)
class NetworkConfig:
    """The `[network]` table: where the daemon listens, and whom it admits."""

    listen: str
    port: int  # 0: any free pair
    secret_key_file: Path | None
    allowed_clients: tuple[str, ...]
    backlog_s: float


@dataclass(frozen=True)
class FilterConfig:
    """The `[filter]` table: the low-pass filter, and the rate at which fades are counted."""

    cutoff_hz: float
    shape: str
    count_rate_hz: float | None


@dataclass(frozen=True)
class StatisticsConfig:
    """The `[statistics]` table: the length of a block, and what the board itself works out."""

    block_s: float
    windows_s: tuple[float, ...]
    thresholds_db: tuple[float, ...]
    packets_s: tuple[float, ...]


@dataclass(frozen=True)
class LinkConfig:
    """One `[[links]]` table: an input, and what is known of the detector behind it."""

    name: str
    input: int
    range: InputRange
    invert: bool
    dark_v: float | None  # at the input, whatever the polarity
    volts_per_watt: float | None
    sent_w: float | None
    watch_levels_v: tuple[float, ...]
    calibration_gain: float | None = None  # in place of the EEPROM's
    # The rest are not keys. They come from the kept dark measurement.
    dark_noise_v: float | None = None
    dark_slope_v_per_s: float | None = None
    dark_uncertainty_v: float | None = None
    dark_date: str | None = None
    dark_notice: str | None = None  # why it should be measured again


@dataclass(frozen=True)
class FadePinConfig:
    """The `[fade_pin]` table: the threshold at which the FPGA core raises a pin."""

    input: int
    threshold_v: float  # above dark
    hysteresis_v: float


@dataclass(frozen=True)
class Config:
    """The board's whole configuration, checked, with every default filled in."""

    root: Path
    source: str
    network: NetworkConfig
    filter: FilterConfig
    statistics: StatisticsConfig
    links: tuple[LinkConfig, ...]
    rules: tuple[Rule, ...]  # the default ones included
    fade_pin: FadePinConfig | None


def load_config(path: Path | None) -> Config:
    """The configuration in a TOML file. Raises InputError, naming the key that is wrong.

    With no file, every key has its default. Paths in a file are relative to it.
    """
    top = TomlTable(read_toml(path) if path else {}, str(path))
    folder = path.parent if path else Path()
    links = top.tables("links") or [TomlTable({}, str(path))]
    link_configs = tuple(_link(table, number) for number, table in enumerate(links, start=1))
    config = Config(
        root=folder / top.text("root", "/"),
        source=top.choice("source", "auto", ("auto", "stock", "core")),
        network=_network(top.table("network"), folder),
        filter=_filter(top.table("filter")),
        statistics=_statistics(top.table("statistics")),
        links=link_configs,
        rules=_rules(top, path),
        fade_pin=_fade_pin(top, [link.input for link in link_configs]),
    )
    top.finish()
    if config.fade_pin and config.source == "stock":
        raise top.error("source", '[fade_pin] needs the core, so write "core" or "auto"')
    for key in ("name", "input"):
        if len({getattr(link, key) for link in config.links}) < len(config.links):
            raise InputError(f"{path}: two links have the same {key}; give each its own")
    for rule in config.rules:
        if errors := _unfit_for_board(rule, config):
            raise InputError(f"{path}: {RuleError(rule.name, errors)}")
    return config


def settings_tables(config: Config) -> dict[str, Any]:
    """The settings in force, defaults included, as a file's tables. No CURVE key is among them."""

    def table(part: Any) -> dict[str, Any]:
        return {key: value for key, value in asdict(part).items() if value not in (None, ())}

    network = config.network
    tables = {
        "source": config.source,
        "network": {"listen": network.listen, "port": network.port, "backlog_s": network.backlog_s},
        "filter": table(config.filter),
        "statistics": asdict(config.statistics),
        "links": [table(link) for link in config.links],
        "rules": [rule_to_dict(rule) for rule in config.rules],
    }
    return tables | ({"fade_pin": table(config.fade_pin)} if config.fade_pin else {})


def _rules(top: TomlTable, path: Path | None) -> tuple[Rule, ...]:
    tables = top.mappings("rules")
    if len(tables) > _MOST_IN_A_LIST:
        raise InputError(f"{path}: a board takes {_MOST_IN_A_LIST} rules; move some to the host")
    try:
        return with_defaults(parse_rules(tables))
    except RuleError as error:
        raise InputError(f"{path}: {error}") from None


def _unfit_for_board(rule: Rule, config: Config) -> dict[str, str]:
    errors = {}
    links = [link for link in config.links if rule.link in (None, link.name)]
    longest_s = _MOST_BLOCKS_IN_A_WINDOW * config.statistics.block_s
    if not links:
        errors["link"] = f"write one of {', '.join(link.name for link in config.links)}"
    if rule.window_s and rule.window_s > longest_s:
        errors["window_s"] = f"write at most {longest_s:g}, or move the rule to the host"
    if rule.in_dbm and rule.enabled and not all(link.volts_per_watt for link in links):
        key = "metric" if rule.threshold_dbm is None else "threshold_dbm"
        errors[key] = "dBm needs the link's volts_per_watt: set it, or use volts"
    if config.fade_pin and rule.output == "dio5_p":
        errors["output"] = "[fade_pin] drives dio5_p: choose another"
    try:
        if rule.output is not None:
            validate_output(rule.output)
    except InputError as error:
        errors["output"] = str(error)
    return errors


def _network(table: TomlTable, folder: Path) -> NetworkConfig:
    key_file = table.text("secret_key_file")
    clients = table.texts("allowed_clients")
    if clients_file := table.text("allowed_clients_file"):
        try:
            clients += tuple((folder / clients_file).read_text(errors="replace").split())
        except OSError as error:
            raise table.error("allowed_clients_file", f"{error.strerror}: check the path") from None
    network = NetworkConfig(
        listen=table.text("listen", "127.0.0.1"),
        port=table.integer("port", DEFAULT_PORT, 0, 65534),
        secret_key_file=folder / key_file if key_file else None,
        allowed_clients=clients,
        backlog_s=table.number("backlog_s", 600, 0, 3600),
    )
    insecure = table.flag("insecure")
    table.finish()
    try:
        is_loopback = ipaddress.ip_address(network.listen).is_loopback
    except ValueError:
        raise table.error("listen", 'write an IP address, such as "0.0.0.0" for all') from None
    if bool(key_file) != bool(network.allowed_clients):
        missing = "allowed_clients" if key_file else "secret_key_file"
        raise table.error(missing, "CURVE needs both secret_key_file and allowed_clients")
    if not (is_loopback or key_file or insecure):
        raise table.error(
            "listen",
            "beyond loopback, set secret_key_file and allowed_clients (`fademon deploy` does), "
            "or insecure = true",
        )
    return network


def _filter(table: TomlTable) -> FilterConfig:
    config = FilterConfig(
        cutoff_hz=table.number("cutoff_hz", DEFAULT_CUTOFF_HZ, 1, 1e5),
        shape=table.choice("shape", "sharp", FILTER_SHAPES),
        count_rate_hz=table.optional_number("count_rate_hz", 5, 2.5e6),
    )
    table.finish()
    return config


def _statistics(table: TomlTable) -> StatisticsConfig:
    block_s = table.number("block_s", 0.5, 0.05, DEVIATION_BLOCK_S)
    longest_s = _MOST_BLOCKS_IN_A_WINDOW * block_s
    config = StatisticsConfig(
        block_s=block_s,
        windows_s=table.numbers("windows_s", (10, 60), block_s, longest_s, most=4),
        thresholds_db=table.numbers("thresholds_db", (-3, -6, -10), -60, 20, _MOST_IN_A_LIST),
        packets_s=table.numbers("packets_s", (0.001, 0.01), 1e-9, 1000, _MOST_IN_A_LIST),
    )
    table.finish()
    blocks = DEVIATION_BLOCK_S / block_s
    if abs(blocks - round(blocks)) > 1e-9:
        remedy = f"write a whole fraction of {DEVIATION_BLOCK_S:g} s, such as 0.1, 0.25, 0.5 or 1"
        raise table.error("block_s", remedy)
    return config


def _fade_pin(top: TomlTable, inputs: list[int]) -> FadePinConfig | None:
    if top.value("fade_pin", None, dict, "start it with [fade_pin]") is None:
        return None
    table = top.table("fade_pin")
    number = table.integer("input", inputs[0], 1, 2)
    threshold_v = table.optional_number("threshold_v", 1e-9, 40)
    hysteresis_v = table.number("hysteresis_v", 0, 0, 40)
    table.finish()
    if threshold_v is None:
        raise table.error("threshold_v", "write the volts above dark at which a fade starts")
    if number not in inputs:
        raise table.error("input", "write an input that a link uses")
    return FadePinConfig(number, threshold_v, hysteresis_v)


def _link(table: TomlTable, number: int) -> LinkConfig:
    board_name = socket.gethostname().partition(".")[0][:60]
    link = LinkConfig(
        name=table.text("name", board_name if number == 1 else f"{board_name}-{number}"),
        input=table.integer("input", min(number, 2), 1, 2),
        range=table.choice("range", "LV", ("LV", "HV")),
        invert=table.flag("invert"),
        dark_v=table.optional_number("dark_v", -20, 20),
        volts_per_watt=table.optional_number("volts_per_watt", 1e-6, 1e15),
        sent_w=table.optional_number("sent_w", 1e-12, 1e3),
        watch_levels_v=table.numbers("watch_levels_v", (), 1e-9, 40, _MOST_IN_A_LIST),
        calibration_gain=table.optional_number("calibration_gain", 0.01, 10),
    )
    table.finish()
    if not is_link_name(link.name):
        raise table.error("name", LINK_NAME_RULE)
    return link
