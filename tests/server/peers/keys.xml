<?xml version="1.0" encoding="ISO-8859-1" ?>
<!-- For SIPp: call, press 2 by INFO, and wait for the server to hang up. -->
<scenario name="keys">
  <send retrans="500"><![CDATA[
    INVITE sip:800@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[call_number]
    To: <sip:800@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:sipp@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [rtp] RTP/AVP 8
    a=rtcp:[rtcp]
  ]]></send>
  <recv response="200"/>
  <send><![CDATA[
    ACK sip:800@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[call_number]
    To: <sip:800@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: [len]
  ]]></send>
  <send retrans="500"><![CDATA[
    INFO sip:800@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:sipp@[local_ip]>;tag=[call_number]
    To: <sip:800@[remote_ip]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 INFO
    Content-Type: application/dtmf-relay
    Content-Length: [len]

    Signal=2
  ]]></send>
  <recv response="200"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
