"""A TCP connection that carries the requests of one or more channels."""

import asyncio
from collections import Counter

from offhook.server.errors import Refusal
from offhook.server.protocols.mrcp.messages import Failure, Status, serialize, take_request
from offhook.server.protocols.mrcp.session import Session, Sessions
from offhook.server.shared_state import SharedState
from offhook.server.transport.tcp import TcpConnection

_BYE_SECONDS = 1.0  # clients close this connection just before they send their own BYE


class ControlConnection(TcpConnection):
    def __init__(self, shared: SharedState, sessions: Sessions) -> None:
        super().__init__(shared)
        self._all = sessions
        self._sessions: set[Session] = set()
        self._to_skip = 0  # bytes of a message that is too large

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._all.connections_by_host[self.host] += 1
        if not self.shared.settings.allows(self.host):
            self.refuse(Refusal("denied", "this address may not call; add it with --allow"))

    def step(self) -> bool:
        if self._to_skip:
            count = min(self._to_skip, len(self.unread))
            del self.unread[:count]
            self._to_skip -= count
            return bool(self.unread)
        if not (found := take_request(self.unread, self.shared.settings.max_message)):
            return False
        request, self._to_skip = found
        if session := self._all.by_channel.get(request.channel):
            self._bind(session)
            session.channel.take(request)
        else:
            unknown = Status.NO_SUCH_CHANNEL if request.channel else Status.HEADER_MISSING
            failure = request.fault or Failure(unknown, "there is no such channel")
            self.shared.note_refusal(self.peer, Refusal("malformed", "there is no such channel"))
            words = f"{request.id} {failure.status:d} COMPLETE"
            self.send(serialize(words, request.channel, failure.headers_for(request.method)))
        return True

    def pass_time(self, seconds: float) -> None:
        """It may be silent while it has a session. One that has not spoken may be any session's."""
        sessions = self._all.count_by_host[self.host]
        may_have_one = self._all.connections_by_host[self.host] <= 2 * sessions
        if (self._sessions or may_have_one) and not (self.is_closing or self.is_congested):
            self.begin_call()
            self.quiet = 0.0
        super().pass_time(seconds)

    def say_refusal(self, refusal: Refusal) -> None:
        for session in self._sessions:
            session.channel.recognizer.fail(str(refusal))

    def end_call(self) -> None:
        self._all.connections_by_host -= Counter([self.host])
        if self._sessions:
            for session in self._sessions:
                session.channel.recognizer.stop(None)
            asyncio.get_running_loop().call_later(_BYE_SECONDS, self._end_sessions)

    def _bind(self, session: Session) -> None:
        self.quiet = 0.0
        if session not in self._sessions:
            session.connection.discard(session)
            session.connection, session.channel.write = self._sessions, self.send
            self._sessions.add(session)
            self.begin_call()

    def _end_sessions(self) -> None:
        """RFC 6787 ends a session whose control channel has closed."""
        for session in list(self._sessions):
            session.hang_up()
