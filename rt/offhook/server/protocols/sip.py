"""A SIP call with only audio, as from a softphone or a trunk. The handler or webhook steers it."""

import asyncio
import contextlib
import re
from collections.abc import Sequence

import numpy as np

from offhook.errors import SettingsError
from offhook.server.dialogue.call import steer
from offhook.server.dialogue.turns import Turns
from offhook.server.shared_state import TICK_SECONDS
from offhook.server.transport.rtp.media import Agreement
from offhook.server.transport.sip.dialog import Dialog
from offhook.server.transport.sip.messages import (
    USUAL_PORT,
    Message,
    SipError,
    host_port,
    parse_uri,
)
from offhook.server.transport.sip.sdp import Section

_KEEP_ALIVE_TICKS = round(2 / TICK_SECONDS)  # trunks and NATs drop a call that sends no media
_TRANSFER_SECONDS = 180.0  # a proxy lets a phone ring so long
_NUMBER = re.compile(r"\+?[\w*#.-]{1,64}", re.ASCII)
_PROGRESS = re.compile(rb"\s*SIP/2\.0 (\d{3})")
_FAULT = ("Reason", 'SIP;cause=500;text="the application failed"')


class SipCall:
    has_prompts, lead = True, 0

    def __init__(self, dialog: Dialog) -> None:
        self._dialog = dialog
        self._turns = Turns(dialog.shared, self, "sip", dialog.invite.call_id)
        self.inbox, self.work = self._turns.inbox, self._turns.work
        self.prompt_rate = 8000
        self._is_steered = False
        self._quiet_ticks = 0
        self._transferred: asyncio.Future[bool] | None = None
        self._is_referred = False

    def answer_sections(self, offer: Sequence[Section]) -> dict[int, list[str]]:
        return {}  # video and the like are declined

    def take_terms(self, terms: Agreement | None) -> None:
        """On hold, the dialogue stands still, and the music is not heard."""
        is_held = not (terms and terms.may_send)
        self._dialog.media.receiver.is_deaf = self._turns.is_held = is_held
        self.prompt_rate = self._dialog.media.sender.codec.rate

    def confirm(self) -> None:
        self._is_steered = True
        self._dialog.shared.clocked.add(self)
        steer(self._turns, self._dialog.invite.call_id, "sip", _parameters_of(self._dialog.invite))

    def end(self) -> None:
        self._dialog.shared.clocked.discard(self)
        self._settle_transfer(self._is_referred)  # some hang up without a last report
        if self._is_steered:
            self._turns.end()
        else:
            self._turns.listener.close()
        del self._turns  # with no cycle, the call's memory goes at once

    def tick(self, ticks: int) -> None:
        self._quiet_ticks += ticks
        if self._quiet_ticks > _KEEP_ALIVE_TICKS:
            self.send_audio(np.zeros(round(self.prompt_rate * TICK_SECONDS), np.int16))

    def send_audio(self, frame: np.ndarray) -> None:
        self._quiet_ticks = 0
        self._dialog.media.send_audio(frame)

    def clear_audio(self) -> None:
        """Nothing is queued at the far end."""

    def set_paused(self, is_paused: bool) -> None:
        """UDP cannot be paused. The allowance and the inbox's own limit stand in."""

    def hang_up(self, has_failed: bool) -> None:
        self._dialog.hang_up(*[_FAULT] * has_failed)

    async def transfer(self, target: str) -> bool:
        """Ask the caller's side to call the target (RFC 3515), and wait to hear how that went."""
        dialog = self._dialog
        if isinstance(target, str) and _NUMBER.fullmatch(target):
            target = f"sip:{target.replace('#', '%23')}@{self._home()}"
        if not (isinstance(target, str) and target.isprintable() and parse_uri(target)):
            raise SettingsError("a transfer's target must be a number, or a sip: or tel: URI")
        outcome = self._transferred = asyncio.get_running_loop().create_future()

        def take_status(status: int) -> None:
            if outcome is self._transferred:
                self._is_referred = status < 300
                if not self._is_referred:
                    self._settle_transfer(False)

        headers = [("Contact", dialog.contact), ("Referred-By", dialog.contact)]
        dialog.request("REFER", ("Refer-To", f"<{target}>"), *headers, finish=take_status)
        try:
            with contextlib.suppress(TimeoutError):
                return await asyncio.wait_for(outcome, _TRANSFER_SECONDS)
            return False
        finally:
            self._transferred, self._is_referred = None, False

    def take_notice(self, notice: Message) -> None:
        if not notice.field("Event").lower().startswith("refer"):
            raise SipError(481, "there is no such subscription")
        status = int(found[1]) if (found := _PROGRESS.match(notice.body)) else 100
        if status >= 200 or notice.field("Subscription-State").lower().startswith("terminated"):
            self._settle_transfer(200 <= status < 300)

    def _settle_transfer(self, has_worked: bool) -> None:
        if self._transferred and not self._transferred.done():
            self._transferred.set_result(has_worked)

    def _home(self) -> str:
        """Where the caller's own numbers live."""
        contact = parse_uri(self._dialog.invite.contact or "")
        if contact and contact.host:
            return f"{contact.host}:{contact.port}" if contact.port else contact.host
        return host_port(self._dialog.peer, USUAL_PORT)


def _parameters_of(invite: Message) -> dict[str, str]:
    assert invite.sender and invite.uri  # or it would have been refused
    extras = (name for name in invite.headers.keys() if name.lower().startswith("x-"))  # noqa: SIM118
    return {name.lower(): invite.field(name) for name in extras} | {
        "caller": invite.sender.uri.user or "",
        "caller_name": invite.sender.name,
        "dialled": invite.uri.user or "",
    }
