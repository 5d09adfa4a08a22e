"""What differs between Linux, macOS and Windows, for the daemon and the host alike."""

from __future__ import annotations

import contextlib
import glob
import io
import mmap
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

IS_LINUX = sys.platform == "linux"  # the only one with the board's C, systemd and a safe fork
IS_WINDOWS = sys.platform == "win32"
SSH_SHARES_CONNECTIONS = not IS_WINDOWS
READS_AT_AN_OFFSET = hasattr(os, "preadv")
UNCACHED = getattr(os, "O_SYNC", 0)  # a flag for os.open

# OWN_GROUP holds Popen's options for a process that Ctrl-C does not reach.
if sys.platform == "win32":
    import ctypes
    import msvcrt

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    HANG_UP_SIGNALS: tuple[signal.Signals, ...] = ()
    OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    import fcntl
    import resource

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
    HANG_UP_SIGNALS = (signal.SIGHUP,)
    OWN_GROUP: dict[str, Any] = {"start_new_session": True}

_FSCTL_SET_SPARSE = 0x900C4
_FILE_IN_USE_PAUSES_S = (0.01, 0.1, 0.4, 1.0, 2.0)


def interrupt_when_stopped() -> None:
    """From now on, every request to stop raises KeyboardInterrupt, as Ctrl-C does."""
    for number in set(STOP_SIGNALS) - {signal.SIGINT}:
        signal.signal(number, signal.default_int_handler)


def kill_group(process_id: int) -> None:
    """Ends a process that was started with OWN_GROUP, and whatever it has started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            taskkill = Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
            subprocess.run([taskkill, "/F", "/T", "/PID", str(process_id)], capture_output=True)
            os.kill(process_id, signal.SIGTERM)
        else:
            os.killpg(process_id, signal.SIGKILL)


@contextlib.contextmanager
def interrupts_blocked() -> Iterator[None]:
    """A process that is started within the block never sees Ctrl-C, except on Windows."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def become_worker(niceness: int) -> None:
    """Leaves Ctrl-C to the parent, and lowers this process's priority where there is `nice`."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    else:
        os.nice(niceness)


def usable_cores() -> int:
    """How many processors this process may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def own_memory_bytes() -> int:
    """This process's memory, less mapped files and libraries. On macOS it is the peak of all."""
    if sys.platform == "win32":
        counters = (ctypes.c_uint64 * 9)()  # PROCESS_MEMORY_COUNTERS
        ctypes.windll.psapi.GetProcessMemoryInfo(ctypes.c_void_p(-1), counters, 72)
        return int(counters[7])  # PagefileUsage
    if sys.platform == "linux":
        _, resident, mapped = map(int, Path("/proc/self/statm").read_bytes().split()[:3])
        return (resident - mapped) * mmap.PAGESIZE
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def limit_memory(most_bytes: int) -> None:
    """Makes allocations past that size fail, on Linux. The other systems take no such limit."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def allow_open_files(wanted: int) -> None:
    """Raises the limit on open files and sockets, as far as the system lets it."""
    if sys.platform != "win32":
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = wanted if hard == resource.RLIM_INFINITY else min(hard, wanted)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def lock_file(descriptor: int) -> None:
    """Locks a newly opened file until it is closed. Raises BlockingIOError if another has it."""
    if sys.platform == "win32":
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError as error:
            raise BlockingIOError(*error.args) from None
    else:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def grow_sparsely(file: IO[bytes], size_bytes: int) -> None:
    """Gives an open file that length, taking no disk space for what is never written."""
    if sys.platform == "win32":  # where `truncate` would write every zero
        handle, returned = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno())), ctypes.c_ulong()
        no_buffers = None, 0, None, 0
        control = ctypes.windll.kernel32.DeviceIoControl
        control(handle, _FSCTL_SET_SPARSE, *no_buffers, ctypes.byref(returned), None)
        if (missing := size_bytes - file.seek(0, os.SEEK_END)) > 0:
            file.seek(missing - 1, os.SEEK_END)
            file.write(b"\0")
    else:
        file.truncate(size_bytes)


def sync(path: Path) -> None:
    """Waits until a file, or a folder's list of files, is on the disk."""
    if IS_WINDOWS and path.is_dir():  # which cannot be opened there
        return
    descriptor = os.open(path, os.O_RDWR if IS_WINDOWS else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def open_and_delete(path: Path) -> IO[bytes]:
    """Opens a file for reading. It is gone once it is closed, or once the process ends."""
    if sys.platform == "win32":  # where an open file cannot be deleted
        return os.fdopen(os.open(path, os.O_RDONLY | os.O_BINARY | os.O_TEMPORARY), "rb")
    try:
        return path.open("rb")
    finally:
        path.unlink()


def when_not_in_use(action: Callable[[], object]) -> None:
    """Runs a rename or a removal. Windows refuses both while a virus scanner has the file open."""
    for pause_s in _FILE_IN_USE_PAUSES_S if IS_WINDOWS else ():
        with contextlib.suppress(PermissionError):
            action()
            return
        time.sleep(pause_s)
    action()


def prepare_console() -> None:
    """Lets any letter be printed. Into a file or a pipe, Windows would use a local code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = not IS_WINDOWS or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def command_arguments() -> list[str]:
    """This command's arguments. Windows' shells leave `*.wav` to the program, so it is expanded."""
    arguments = []
    for word in sys.argv[1:]:
        is_pattern = IS_WINDOWS and ("*" in word or "?" in word)
        pattern = word.replace("[", "[[]")  # a plain letter of a name there
        arguments += (is_pattern and sorted(glob.glob(pattern))) or [word]  # noqa: PTH207
    return arguments


def split_command(text: str) -> list[str]:
    """The words of a command line, in which Windows' backslashes stay. Raises ValueError."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if IS_WINDOWS:
        words.escape, words.quotes = "", '"'
    return list(words)


def has_screen() -> bool:
    """Whether a window can be opened."""
    return not IS_LINUX or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
