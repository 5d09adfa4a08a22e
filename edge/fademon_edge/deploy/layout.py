"""Where things are on a board, relative to its root."""

from fademon_edge.systemd import SERVICE, UNITS

HOME = "opt/fademon"
RELEASES = f"{HOME}/releases"
CURRENT = f"{HOME}/current"  # a link to one of the releases
LAUNCHER = "usr/local/bin/fademon-edge"
UNIT = f"{UNITS}/{SERVICE}"
CONFIG = "etc/fademon/edge.toml"
SECRET_KEY = "etc/fademon/board.key"
CLIENTS = "etc/fademon/clients"

# Within a release
BITSTREAM = "fpga.bit.bin"

VENDOR_SERVICES = ("redpitaya_nginx.service", "redpitaya_scpi.service")  # they reload the FPGA
