"""Boots two Cortex-A9 cores under qemu, with the emulated FPGA playing into their RAM.

The machine has no route out. Its ssh port and the daemon's two ports are forwarded on loopback.
"""

import contextlib
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from fademon.simulation.process import EmulatedBoard
from fademon.simulation.settings import Placement
from support.file_server import serving_files
from support.processes import free_port, free_port_pair, running, wait_for
from support.tools import require_tool
from support.vm_image import PASSWORD, REGISTERS_AT, build_image

_RAM_AT, _RAM_BYTES = 0x6000_0000, 512 << 20
_RING_AT, _RING_BYTES = 0x7E00_0000, 32 << 20
_BOOT_TIMEOUT_S = 600
_TOOLS = {
    "qemu-system-arm": "qemu-system-arm",
    "arm-linux-gnueabihf-gcc": "gcc-arm-linux-gnueabihf",
    "cpio": "cpio",
    "depmod": "kmod",
    "dpkg-scanpackages": "dpkg-dev",
    "mke2fs": "e2fsprogs",
    "openssl": "openssl",
    "ssh": "openssh-client",
}


@dataclass
class Machine:
    folder: Path
    port: int  # the daemon's, inside and out
    fpga: EmulatedBoard
    fetched: list[str]  # from the package repository

    @property
    def board(self):
        return f"vm:{self.port}"

    @property
    def user_environment(self):
        """For fademon's commands. They log in with the password, and each prompt is counted."""
        return os.environ | {
            "FADEMON_SSH": shlex.join([*self._ssh, "-oPubkeyAuthentication=no"]),
            "SSH_ASKPASS": str(self.folder / "askpass"),
            "SSH_ASKPASS_REQUIRE": "force",
            "no_proxy": "127.0.0.1",
        }

    @property
    def password_prompts(self):
        return len((self.folder / "prompts").read_text())

    def shell(self, script):
        """Its exit status and output, as a CompletedProcess."""
        command = [*self._ssh, "-oBatchMode=yes", "root@vm", script]
        return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def output(self, script):
        done = self.shell(script)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def reboot(self):
        boot = self._boot_id()
        self.shell("systemctl reboot")
        self.wait_for_boot(other_than=boot)

    def wait_for_boot(self, other_than=""):
        wait_for(lambda: self._boot_id() not in ("", other_than), "the boot", _BOOT_TIMEOUT_S)

    def _boot_id(self):
        return self.shell("cat /proc/sys/kernel/random/boot_id").stdout

    @property
    def _ssh(self):
        return ["ssh", "-F", str(self.folder / "ssh_config")]


@contextlib.contextmanager
def booted(folder, **fpga_settings):
    for command, package in _TOOLS.items():
        require_tool(command, package)
    with (folder / "ram").open("wb") as ram:
        ram.truncate(_RAM_BYTES)
    placement = Placement(ram.name, _RAM_AT, REGISTERS_AT, _RING_AT, _RING_BYTES)
    with (
        EmulatedBoard(folder / "emulated", placement=placement, **fpga_settings) as fpga,
        serving_files(folder / "repository") as (repository_url, fetched),
    ):
        build_image(folder, fpga.root, repository_url)
        port, ssh_port = free_port_pair(), free_port()
        _write_ssh_files(folder, ssh_port)
        with running(_qemu(ssh_port, port), cwd=folder, stdin=subprocess.DEVNULL):
            machine = Machine(folder, port, fpga, fetched)
            machine.wait_for_boot()
            yield machine
    for large in ("disk.img", "ram"):
        (folder / large).unlink()


def _write_ssh_files(folder, ssh_port):
    (folder / "known_hosts").write_text(f"vm {(folder / 'host_key.pub').read_text()}")
    (folder / "ssh_config").write_text(
        f"HostName 127.0.0.1\nPort {ssh_port}\nHostKeyAlias vm\nConnectTimeout 60\n"
        f"UserKnownHostsFile {folder}/known_hosts\nUpdateHostKeys no\n"
        f"IdentityFile {folder}/login_key\nIdentityAgent none\nKexAlgorithms curve25519-sha256\n"
    )
    (folder / "prompts").touch()
    (folder / "askpass").write_text(f"#!/bin/sh\nprintf . >> {folder}/prompts\necho {PASSWORD}\n")
    (folder / "askpass").chmod(0o755)


def _qemu(ssh_port, port):
    forwards = {ssh_port: 22, port: port, port + 1: port + 1}
    network = "".join(f",hostfwd=tcp:127.0.0.1:{out}-:{inside}" for out, inside in forwards.items())
    linux_mib = (REGISTERS_AT - _RAM_AT) >> 20  # the RAM above is the FPGA's
    return shlex.split(f"""
        qemu-system-arm -M vexpress-a9,memory-backend=ram -smp 2 -m {_RAM_BYTES}B
        -object memory-backend-file,id=ram,size={_RAM_BYTES},mem-path=ram,share=on
        -kernel vmlinuz -dtb board.dtb -initrd initrd
        -append 'console=ttyAMA0 mem={linux_mib}M systemd.mask=serial-getty@ttyAMA0.service'
        -drive if=none,id=disk,format=raw,file=disk.img -device virtio-blk-device,drive=disk
        -netdev user,id=net,restrict=on{network} -device virtio-net-device,netdev=net
        -audiodev none,id=audio -global pl041.audiodev=audio
        -display none -monitor none -serial file:console.log
    """)
