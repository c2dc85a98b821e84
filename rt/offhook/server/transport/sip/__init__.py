"""SIP as a user agent that only answers (RFC 3261). It may import the other transports.

From the top: `port`, `dialog`, `negotiation`, `transactions`, `flows`, `sdp` and `messages`.
"""
