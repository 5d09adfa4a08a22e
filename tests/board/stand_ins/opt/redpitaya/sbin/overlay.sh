#!/bin/sh
# Stands in for the vendor's loader. Like that one, it leaves a note of the design.
rm -f /tmp/loaded_fpga.inf
/opt/redpitaya/bin/fpgautil -b "$1" && printf %s "$1" > /tmp/loaded_fpga.inf
