"""Grammars by HTTP, from the hosts that the operator has listed and no others."""

from typing import TYPE_CHECKING

from offhook.errors import GrammarError
from offhook.server.settings import Settings

if TYPE_CHECKING:
    import aiohttp

_FETCH_SECONDS = 5.0  # FreeSWITCH waits 10 s for a response, and compiling comes next
_AT_ONCE = 16


class FetchError(GrammarError):
    """Its message never holds the URL, which may hold a secret. `code` is a status or a word."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Fetcher:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._client: aiohttp.ClientSession | None = None

    def start(self) -> None:
        if self._settings.grammar_hosts:
            import aiohttp  # it is slow to import

            self._client = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=_AT_ONCE, force_close=True),
                timeout=aiohttp.ClientTimeout(total=_FETCH_SECONDS),
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
                skip_auto_headers=["Accept-Encoding"],
            )

    async def stop(self) -> None:
        if self._client:
            await self._client.close()

    async def fetch(self, address: str) -> tuple[bytes, str]:
        """Return the body and its content type. A redirect is not followed."""
        unlisted = FetchError(
            "denied", "the grammar's host is not listed; add it with --grammar-host"
        )
        if self._client is None:
            raise unlisted
        import aiohttp
        from yarl import URL  # the client's own parser, so that both see the same host

        most = self._settings.max_message
        try:
            url = URL(address)
            if not self._settings.lists_grammar_host(
                url.host or "", url.port, url.is_default_port()
            ):
                raise unlisted
            if url.fragment:
                raise FetchError(
                    "unsupported", "a fetched grammar starts at its root rule; leave out the '#'"
                )
            async with self._client.get(url, allow_redirects=False) as response:
                if response.status != 200:
                    raise FetchError(
                        str(response.status), f"the grammar's host answered {response.status}"
                    )
                body = bytearray()
                async for piece in response.content.iter_any():
                    body += piece
                    if len(body) > most:
                        raise FetchError(
                            "too-large", f"the grammar is over {most:,} bytes; raise --max-message"
                        )
                return bytes(body), response.headers.get("Content-Type", "")
        except TimeoutError:
            raise FetchError(
                "timeout", f"the grammar's host took over {_FETCH_SECONDS:g} s"
            ) from None
        except (aiohttp.ClientError, ValueError) as error:
            raise FetchError(
                "unreachable", f"cannot fetch the grammar ({type(error).__name__})"
            ) from None
