"""A TCP proxy on loopback, which can put a server far away or leave its connections dead but open."""

import queue
import socket
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit

LOOPBACK = "127.0.0.1"
_PIECE_BYTES = 256 * 1024


class Proxy:
    """Forwards from its own `port` to the given one.

    `delay` is added to each round trip, half on the way there and half on the way back. It is a latency: what is sent
    together arrives together.
    """

    def __init__(self, port, delay=0.0):
        self.delay = delay
        self._server_port = port
        self._links = []
        self._lock = threading.Lock()
        self._closed = False
        self._listener = socket.create_server((LOOPBACK, 0), backlog=1024)
        self.port = self._listener.getsockname()[1]
        self._acceptor = _in_background(self._accept)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def url_for(self, url):
        """The same URL, through the proxy."""
        parts = urlsplit(url)
        login, at, _ = parts.netloc.rpartition("@")
        return parts._replace(netloc=f"{login}{at}{LOOPBACK}:{self.port}").geturl()

    def silence(self):
        """The open connections forward nothing ever again, and neither side is told. New ones are served."""
        with self._lock:
            for link in self._links:
                link.silent = True

    def close(self):
        if self._closed:
            return
        self._closed = True
        # Not every system wakes a thread in `accept` when its socket is closed.
        socket.create_connection((LOOPBACK, self.port)).close()
        self._acceptor.join()
        self._listener.close()
        for link in self._links:
            link.close()

    def _accept(self):
        while True:
            client, _ = self._listener.accept()
            if self._closed:
                client.close()
                return
            try:
                server = socket.create_connection((LOOPBACK, self._server_port))
            except OSError:
                client.close()
                continue
            with self._lock:
                self._links = [link for link in self._links if not link.closed]
                self._links.append(_Link(self, client, server))


class _Link:
    """One connection. Each direction has a thread that reads, and one that writes when the time has come."""

    def __init__(self, proxy, client, server):
        self.silent = False
        self.closed = False
        self._proxy = proxy
        self._ends = (client, server)
        for source, target in ((client, server), (server, client)):
            source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            under_way = queue.SimpleQueue()
            _in_background(self._read, source, under_way)
            _in_background(self._write, target, under_way)

    def close(self):
        self.closed = True
        for end in self._ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def _read(self, source, under_way):
        while True:
            try:
                piece = source.recv(_PIECE_BYTES)
            except OSError:
                piece = b""
            under_way.put((time.monotonic() + self._proxy.delay / 2, piece))
            if self.silent or not piece:
                return

    def _write(self, target, under_way):
        while True:
            due, piece = under_way.get()
            if (early := due - time.monotonic()) > 0:
                time.sleep(early)
            if self.silent:
                return
            if not piece:
                self.close()
                return
            try:
                target.sendall(piece)
            except OSError:
                # The thread that reads from this end sees the same, and ends the link.
                return


def _in_background(function, *arguments):
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread
