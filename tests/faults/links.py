"""A link to one of our own servers, that can be made to stall."""

import contextlib
import select
import socket
import threading


class Link:
    """Forwards a free loopback port to ``port``, until `stall` or ``stall_after`` bytes came back.

    A stalled link stays open, and still accepts connections.
    """

    def __init__(self, port, stall_after=float("inf")):
        self._target, self._allowance = port, stall_after
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.stalled, self._closed = threading.Event(), threading.Event()
        self._sockets, self._frozen = [self._listener], []
        self._thread = threading.Thread(target=self._forward, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._thread.join()
        for one in self._sockets:
            one.close()

    def freeze(self):
        """Stop forwarding on the connections that are open, and serve new ones."""
        self._frozen = list(self._sockets[1:])

    def stall(self):
        self.stalled.set()

    def _forward(self):
        peers, servers = {}, set()
        while not (self._closed.is_set() or self.stalled.is_set()):
            live = [one for one in peers if one not in self._frozen]
            for ready in select.select([self._listener, *live], [], [], 0.05)[0]:
                if self.stalled.is_set():
                    return
                if ready is self._listener:
                    client = ready.accept()[0]
                    server = socket.create_connection(("127.0.0.1", self._target))
                    peers |= {client: server, server: client}
                    servers.add(server)
                    self._sockets += [client, server]
                    continue
                data = b""
                with contextlib.suppress(OSError):
                    if data := ready.recv(2**14):
                        peers[ready].sendall(data)
                    else:
                        peers[ready].shutdown(socket.SHUT_WR)
                if not data:
                    del peers[ready]
                self._allowance -= len(data) * (ready in servers)
                if self._allowance < 0:
                    self.stall()
