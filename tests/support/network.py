"""A network namespace with nothing but loopback, on which nftables drops chosen packets."""
import ctypes
import os
import shutil
import subprocess
from contextlib import contextmanager
from typing import Iterator

CLONE_NEWNET = 0x40000000
CURRENT = "/proc/thread-self/ns/net"
SYSTEM_PATH = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])


class NotAllowed(Exception):
    """This machine, or this user, cannot have such a namespace."""


def call_libc(function: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")


class Network:
    """The calling thread is inside until close(), as are the threads and programs it starts.

    The namespace has no name, so it ends with them, however the test ends.
    """

    def __init__(self) -> None:
        self.home = os.open(CURRENT, os.O_RDONLY)
        try:
            call_libc("unshare", CLONE_NEWNET)
        except OSError as error:
            os.close(self.home)
            raise NotAllowed(f"network namespaces take root or CAP_SYS_ADMIN ({error})") from error
        self.namespace = os.stat(CURRENT).st_ino
        try:
            self._run("ip", "link", "set", "lo", "up")
            # Dropped on the way out, a packet would fail its sender at once.
            self._run("nft", "add table ip faults; "
                      "add chain ip faults input { type filter hook input priority 0; }")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        call_libc("setns", self.home, CLONE_NEWNET)
        os.close(self.home)

    def _run(self, program: str, *arguments: str) -> None:
        if not os.stat(CURRENT).st_ino == self.namespace != os.fstat(self.home).st_ino:
            raise RuntimeError(f"{program} must not run outside the test's own namespace")
        subprocess.run([shutil.which(program, path=SYSTEM_PATH) or program, *arguments], check=True)

    @contextmanager
    def dropping(self, *matches: str) -> Iterator[None]:
        """Each is an nftables match, such as `ip daddr 127.0.0.2`. Not to be nested."""
        self._run("nft", "; ".join(f"add rule ip faults input {match} drop" for match in matches))
        try:
            yield
        finally:
            self._run("nft", "flush chain ip faults input")
