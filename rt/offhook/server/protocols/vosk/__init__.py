"""The Vosk WebSocket protocol. It imports no other protocol."""
