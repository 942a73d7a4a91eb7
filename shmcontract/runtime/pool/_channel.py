"""Length-prefixed messages, with descriptors attached, over one end of a socket pair."""

from __future__ import annotations

import array
import socket
import struct
from collections.abc import Sequence

_LENGTH = struct.Struct("Q")
_FIRST_READ = 16384
_ROOM_FOR_DESCRIPTORS = socket.CMSG_SPACE(253 * 4)
_NO_SIGPIPE = getattr(socket, "MSG_NOSIGNAL", 0)


class Channel:
    """The two sides take strict turns, so a read never runs into the next message."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(True)  # Whatever socket.setdefaulttimeout says.
        self._connection = connection
        self.descriptor = connection.fileno()

    def send(self, message: bytes, descriptors: Sequence[int] = ()) -> None:
        data = _LENGTH.pack(len(message)) + message
        if descriptors:
            rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", descriptors))
            data = data[self._connection.sendmsg([data], [rights], _NO_SIGPIPE) :]
        if data:
            self._connection.sendall(data, _NO_SIGPIPE)

    def receive(self) -> tuple[bytes, Sequence[int]]:
        """The next message and its descriptors. EOFError if the other side is gone."""
        data, rights, _, _ = self._connection.recvmsg(_FIRST_READ, _ROOM_FOR_DESCRIPTORS)
        descriptors = array.array("i", rights[0][2]) if rights else ()
        if len(data) < _LENGTH.size:
            data = self._complete(data, _LENGTH.size)
        message, size = data[_LENGTH.size :], _LENGTH.unpack_from(data)[0]
        return message if len(message) == size else self._complete(message, size), descriptors

    def close(self) -> None:
        self._connection.close()

    def _complete(self, data: bytes, size: int) -> bytes:
        while len(data) < size:
            if not (more := self._connection.recv(size - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += more
        return data
