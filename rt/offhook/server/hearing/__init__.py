"""One call's audio and keys, made continuous and recognised, whatever the protocol.

It may import `shared_state` and the layers below that.
"""
