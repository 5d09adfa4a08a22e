"""Builds the disk of an ARM virtual machine that stands in for Red Pitaya OS.

Packages come from this machine's apt sources, which must be Debian 12's. They are only unpacked,
so no ARM code runs here.
"""

import compileall
import re
import shutil
import subprocess
from pathlib import Path

from support.tools import ROOT

PASSWORD = "root"
REGISTERS_AT = 0x7C00_0000

_PACKAGES = """
    base-files base-passwd bash dash coreutils util-linux mount login grep sed mawk findutils
    diffutils tar gzip libc-bin init-system-helpers systemd systemd-sysv udev dbus kmod procps
    openssh-server busybox-static linux-image-armmp tiny-initramfs apt dpkg
    python3 python3-numpy python3-cffi-backend gcc libc6-dev libpython3-dev
"""
_LEFT_TO_FETCH = "python3-zmq"
_DRIVERS = ["virtio_mmio", "virtio_blk", "virtio_net", "crc32c_generic", "ext4"]
_UNITS = ["ssh", "systemd-networkd", "emulated_sysfs", "redpitaya_startup", "redpitaya_nginx"]
_INIT = """#!/bin/busybox sh
/bin/busybox mount -t devtmpfs dev /dev
for module in /modules/*; do /bin/busybox insmod $module; done
until [ -b /dev/vda ]; do /bin/busybox sleep 0.1; done
/bin/busybox mount -t ext4 /dev/vda /new
exec /bin/busybox switch_root /new /sbin/init
"""


def build_image(folder, emulated_root, repository_url):
    """Leaves vmlinuz, board.dtb, initrd, disk.img, the ssh keys and repository/ in `folder`.

    The machine lacks msgpack and pyzmq, and its gcc is named gcc.hidden. The repository has pyzmq.
    """
    root = folder / "root"
    _unpack_system(folder, root)
    _set_up_logins(folder, root)
    _add_stand_ins(root, emulated_root)
    _write(root / "etc/apt/sources.list", f"deb [trusted=yes] {repository_url} ./\n")
    _write(root / "etc/systemd/network/all.network", "[Match]\nName=e*\n[Network]\nDHCP=ipv4\n")
    _write(root / "etc/fstab", "tmpfs /var/log tmpfs size=5M 0 0\ntmpfs /tmp tmpfs defaults 0 0\n")
    _write(root / "etc/hostname", "emulated\n")
    (root / "usr/bin/gcc").rename(root / "usr/bin/gcc.hidden")
    _make_boot_files(folder, root)
    _run("mke2fs", "-q", "-t", "ext4", "-d", root, folder / "disk.img", "2G")
    shutil.rmtree(root)


def _unpack_system(folder, root):
    database = root / "var/lib/dpkg"
    _write(database / "status", "")
    _write(database / "info/format", "1\n")
    for name in ("bin", "sbin", "lib"):
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    _apt(folder, folder / "packages", "update")
    installed = []
    for package in _download(folder, folder / "packages", *_PACKAGES.split()):
        unpack = ["dpkg-deb", "--fsys-tarfile", package]
        with subprocess.Popen(unpack, stdout=subprocess.PIPE) as archive:
            _run("tar", "-x", "--keep-directory-symlink", "-C", root, stdin=archive.stdout)
        fields = _run("dpkg-deb", "--field", package)
        installed.append(f"{fields}Status: install ok installed\n")
        name = package.name.partition("_")[0] + (":armhf" if "Multi-Arch: same" in fields else "")
        _write(database / f"info/{name}.list", "")
    _write(database / "status", "\n".join(installed))

    repository = folder / "repository"
    _download(folder, repository, _LEFT_TO_FETCH)
    _write(repository / "Packages", _run("dpkg-scanpackages", ".", cwd=repository))

    # What the packages' own scripts would have done.
    (root / "usr/bin/awk").symlink_to("mawk")
    for name in ("blas", "lapack"):
        library = f"lib{name}.so.3"
        (root / "usr/lib/arm-linux-gnueabihf" / library).symlink_to(f"{name}/{library}")
    for library in root.glob("usr/lib/python3*"):
        compileall.compile_dir(library, quiet=2, rx=re.compile("/(tests?|distutils|lib2to3)/"))


def _apt(folder, archives, *arguments):
    """apt-get for armhf, with all of its state in `folder`."""
    for path in (folder / "apt/lists/partial", archives / "partial"):
        path.mkdir(parents=True, exist_ok=True)
    options = {
        "APT::Architecture": "armhf",
        "APT::Architectures": "armhf",
        "APT::Sandbox::User": "root",
        "Dir::State": folder / "apt",
        "Dir::State::status": folder / "root/var/lib/dpkg/status",
        "Dir::Cache": folder / "apt",
        "Dir::Cache::archives": archives,
    }
    _run("apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items()), *arguments)


def _download(folder, archives, *names):
    _apt(folder, archives, "install", "--download-only", "--no-install-recommends", *names)
    return sorted(archives.glob("*.deb"))


def _set_up_logins(folder, root):
    etc = root / "etc"
    users = (root / "usr/share/base-passwd/passwd.master").read_text()
    users = users.replace("root:*:", f"root:{_run('openssl', 'passwd', '-5', PASSWORD).strip()}:")
    for number, name in enumerate(["sshd", "messagebus", "systemd-network"], start=101):
        users += f"{name}:*:{number}:65534::/:/usr/sbin/nologin\n"
    _write(etc / "passwd", users)
    shutil.copy(root / "usr/share/base-passwd/group.master", etc / "group")
    shutil.copy(root / "usr/share/libc-bin/nsswitch.conf", etc)
    _write(etc / "machine-id", "0123456789abcdef" * 2 + "\n")
    for key in ("login_key", "host_key"):
        _run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key)
    shutil.copy(folder / "host_key", etc / "ssh")
    shutil.copy(folder / "login_key.pub", etc / "ssh")
    _write(
        etc / "ssh/sshd_config",
        "HostKey /etc/ssh/host_key\nAuthorizedKeysFile /etc/ssh/login_key.pub\n"
        "PermitRootLogin yes\nStrictModes no\n",
    )


def _add_stand_ins(root, emulated_root):
    here = ROOT / "tests/board"
    shutil.copytree(here / "stand_ins", root, dirs_exist_ok=True)
    shutil.copytree(emulated_root / "sys", root / "emulated/sys")
    shutil.copy(emulated_root / "opt/redpitaya/version.txt", root / "opt/redpitaya")
    wanted = root / "etc/systemd/system/multi-user.target.wants"
    wanted.mkdir(exist_ok=True)
    for unit in _UNITS:
        own = Path(f"etc/systemd/system/{unit}.service")
        target = own if (root / own).exists() else f"lib/systemd/system/{unit}.service"
        (wanted / own.name).symlink_to(f"/{target}")
    _write(root / "etc/ld.so.preload", "/usr/lib/move_registers.so\n")
    compiler = ["arm-linux-gnueabihf-gcc", "-shared", "-fPIC", f"-DMOVED_TO={REGISTERS_AT}"]
    _run(*compiler, here / "move_registers.c", "-o", root / "usr/lib/move_registers.so")


def _make_boot_files(folder, root):
    """Debian's kernel has the disk's drivers as modules, so they go in a small initramfs."""
    (modules,) = (root / "usr/lib/modules").iterdir()
    shutil.copy(root / f"boot/vmlinuz-{modules.name}", folder / "vmlinuz")
    trees = root / f"usr/lib/linux-image-{modules.name}"
    shutil.copy(trees / "vexpress-v2p-ca9.dtb", folder / "board.dtb")
    _run("depmod", "-b", root, modules.name)
    needed = _run("modprobe", "-d", root, "-S", modules.name, "-a", "--show-depends", *_DRIVERS)
    early = folder / "initramfs"
    for name in ("bin", "dev", "new", "modules"):
        (early / name).mkdir(parents=True)
    for number, module in enumerate(dict.fromkeys(re.findall(r"(?m)^insmod (\S+)", needed))):
        shutil.copy(module, early / f"modules/{number:02}.ko")
    shutil.copy(root / "usr/bin/busybox", early / "bin")
    _write(early / "init", _INIT)
    (early / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(early)) for path in sorted(early.rglob("*")))
    _run("cpio", "-o", "-H", "newc", "--quiet", "-O", folder / "initrd", input=names, cwd=early)
    shutil.rmtree(modules)  # udev would spend a minute on drivers for hardware that nothing uses


def _write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command[0]} failed: {done.stderr}"
    return done.stdout
