"""A program that runs Valkey until its own standard input closes, however that comes about.

Arguments: the server's binary, its socket, and `keep` or `remove` for the socket's folder.
It imports the standard library alone, to start quickly and stay small.
"""

import fcntl
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path


def main(binary: str, socket: str, afterwards: str) -> int:
    folder = Path(socket).parent
    servers: list[subprocess.Popen[bytes]] = []
    turn = threading.Lock()

    def stop_when_abandoned() -> None:
        os.read(sys.stdin.fileno(), 1)
        turn.acquire()
        for server in servers:
            server.kill()
            server.wait()
            Path(socket).unlink(missing_ok=True)
        if afterwards == "remove":
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=stop_when_abandoned, daemon=True).start()
    # A second `serve` on the database waits here, and meanwhile uses the first one's broker.
    fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX)
    command = [binary, "--port", "0", "--unixsocket", socket, "--unixsocketperm", "700"]
    command += ["--save", "", "--appendonly", "no", "--dir", str(folder)]
    with turn:
        servers.append(
            subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        )
    servers[0].wait()
    with turn:
        return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
