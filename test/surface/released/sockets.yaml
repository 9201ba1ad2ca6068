# Written by ../record.mjs. The notation is explained in ../compare.mjs.

subprotocol: hookhold.v1
connect sends:
  ready: { .: agent consumer pending window timeoutMs }
  events:
    .: timeoutMs events
    events[]:
      receipt attempt replay id webhook provider eventType externalId receivedAt method path query headers via size
      body bodyEncoding
  settled: { .: receipts }
  error: { .: code message }
connect takes:
  ack: receipts!
  nack: receipts! error delayMs final statusCode response
  working: receipts!
  ping: pong
watch sends:
  ready: { .: agent }
  deliveries:
    .: deliveries
    deliveries[]: id webhook provider eventType externalId receivedAt size status
  statuses:
    .: statuses
    statuses[]: id status
close codes:
  token revoked: "4401"
  agent deleted: "4401"
  consumer deleted: "4404"
  silent past a deadline: "4408"
  replaced by its session: "4409"
  agent stops in good order: "4000"
