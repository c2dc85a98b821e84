// node recognize.js SIP_PORT AUDIO.ulaw: two questions by MRCPv2. It prints each message as JSON.
const dgram = require("dgram");
const { once } = require("events");
const fs = require("fs");
const { setTimeout: sleep } = require("timers/promises");
const mrcp = require("mrcp");
const sip = require("sip");

const HOST = "127.0.0.1";
const [sipPort, audioFile] = process.argv.slice(2);
const GRAMMAR = "#JSGF V1.0; grammar drinks; public <drink> = coffee | orange juice {drink=J};";

async function bound() {
  const socket = dgram.createSocket("udp4");
  await once(socket.bind(0, HOST), "listening");
  return socket;
}

async function main() {
  const [rtp, rtcp, spare] = [await bound(), await bound(), await bound()];
  const port = spare.address().port;
  await once(spare.close(), "close");
  // The library takes a URI with its own public address for one of its own flows.
  sip.start({ address: HOST, publicAddress: "ivr.invalid", port, tcp: false }, () => {});

  const uri = `sip:recognizer@${HOST}:${sipPort}`;
  const call = { to: { uri }, from: { uri: `sip:ivr@${HOST}`, params: { tag: "1" } } };
  const request = (method, seq, more = {}) => ({
    method,
    uri,
    headers: { ...call, "call-id": `node-${process.pid}`, cseq: { method, seq }, via: [], ...more },
  });
  const exchange = (message) => new Promise((done) => sip.send(message, done));

  const contact = [{ uri: `sip:ivr@${HOST}:${port}` }];
  const invite = request("INVITE", 1, { contact, "content-type": "application/sdp" });
  invite.content = [
    ...["v=0", `o=- 1 1 IN IP4 ${HOST}`, "s=-", `c=IN IP4 ${HOST}`, "t=0 0"],
    ...["m=application 9 TCP/MRCPv2 1", "a=setup:active", "a=connection:new"],
    ...["a=resource:speechrecog", "a=cmid:1", `m=audio ${rtp.address().port} RTP/AVP 0`],
    ...[`a=rtcp:${rtcp.address().port}`, "a=sendonly", "a=mid:1", ""],
  ].join("\r\n");
  const answer = await exchange(invite);
  if (answer.status !== 200) throw new Error(JSON.stringify(answer));
  call.to = answer.headers.to;
  sip.send(request("ACK", 1));
  const field = (pattern) => answer.content.match(pattern)[1];

  const control = mrcp.createClient({ host: HOST, port: +field(/m=application (\d+)/) });
  const messages = control[Symbol.asyncIterator]();
  let number = 0;
  async function until(state) {
    for (;;) {
      const { value } = await messages.next();
      console.log(JSON.stringify(value));
      if (value.request_state === state) return;
    }
  }
  function post(method, headers, body) {
    const all = { "channel-identifier": field(/a=channel:(\S+)/), ...headers };
    control.write(mrcp.builder.build_request(method, ++number, all, body));
  }

  post("DEFINE-GRAMMAR", { "content-type": "application/x-jsgf", "content-id": "drinks" }, GRAMMAR);
  await until("COMPLETE");
  const list = { "content-type": "text/uri-list", "cancel-if-queue": "false" };
  post("RECOGNIZE", list, "builtin:grammar/boolean\r\nsession:drinks");
  await until("IN-PROGRESS");
  const audio = fs.readFileSync(audioFile);
  for (let start = 0; start < audio.length; start += 160) {
    const header = Buffer.from([0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
    header.writeUInt16BE(start / 160, 2);
    header.writeUInt32BE(start, 4);
    rtp.send([header, audio.subarray(start, start + 160)], +field(/m=audio (\d+)/), HOST);
    await sleep(20); // the library stalls if two messages arrive in one read
  }
  await until("COMPLETE");
  post("RECOGNIZE", list, "builtin:dtmf/digits");
  await until("IN-PROGRESS");
  post("STOP", {});
  await until("COMPLETE");
  process.exit((await exchange(request("BYE", 2))).status === 200 ? 0 : 1);
}

main();
