"""The MRCPv2 recogniser (RFC 6787). SIP sets up a `session`, whose requests come by `control`.

It imports no other protocol.
"""
