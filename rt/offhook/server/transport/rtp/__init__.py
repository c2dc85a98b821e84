"""RTP, however its call was set up. Of the transports, it imports only `codecs`."""
