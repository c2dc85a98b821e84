<?xml version="1.0" encoding="UTF-8"?>
<!-- Return this from your number's voice URL. Twilio needs wss:// on port 443, and no query. -->
<Response>
  <Connect>
    <Stream url="wss://voice.example.com/twilio">
      <!-- Each parameter appears in call.parameters. -->
      <Parameter name="line" value="accounts"/>
    </Stream>
  </Connect>
  <!-- Twilio goes on from here when the handler returns. -->
  <Hangup/>
</Response>
