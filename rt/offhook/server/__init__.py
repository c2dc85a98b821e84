"""Live calls: the Vosk WebSocket protocol, AudioSocket, RTP and Twilio Media Streams."""

from offhook.server.call import Call
from offhook.server.errors import HungUp
from offhook.server.run import serve

__all__ = ["Call", "HungUp", "serve"]
