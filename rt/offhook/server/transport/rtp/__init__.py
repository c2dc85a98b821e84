"""RTP, however its call was set up. It imports no other transport."""
