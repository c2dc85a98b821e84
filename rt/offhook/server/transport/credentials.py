"""Tokens, and Twilio's signatures."""

import base64
import hmac
import re
from urllib.parse import urlsplit


def is_secret(offered: object, secret: str) -> bool:
    """Compare in a time that does not tell how much was right."""
    return isinstance(offered, str) and hmac.compare_digest(_bytes(offered), _bytes(secret))


def is_signed(url: str, signature: str, key: str) -> bool:
    """Twilio signs the URL that it dialled, though not always with the same port or last slash."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    host, path = re.sub(r":\d+$", "", parts.netloc), parts.path.rstrip("/")
    with_port = f"{host}:443" if host == parts.netloc else parts.netloc
    spellings = [
        parts._replace(netloc=netloc, path=path + ending).geturl()
        for netloc in (host, with_port)
        for ending in ("", "/")
    ]
    digests = (hmac.digest(_bytes(key), _bytes(spelling), "sha1") for spelling in spellings)
    return any(is_secret(signature, base64.b64encode(digest).decode()) for digest in digests)


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
