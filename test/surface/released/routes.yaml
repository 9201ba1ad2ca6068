# Written by ../record.mjs. The notation is explained in ../compare.mjs.

POST /hooks/{agent}/{webhook}:
  name: receive
  access: anyone consume manage admin
  status: "200"
  body: { .: "" }
  answer:
    .: received deliveryId? duplicate? externalDeliveryId?
    received: =true
    duplicate: =true
GET /health:
  name: health
  access: anyone consume manage admin
  status: "200"
  answer:
    .: ok version time
    ok: =true
GET /openapi.json:
  name: openapi
  access: anyone consume manage admin
  status: "200"
GET /v1/me:
  name: me
  access: consume manage admin
  status: "200"
  answer:
    .: agent scope
    scope: =admin =manage =consume
GET /v1/providers:
  name: listProviders
  access: consume manage admin
  status: "200"
  answer:
    .: data next
    data[]: id name secretHelp secretFrom canSign source evidence
    data[].secretFrom: =owner =provider =handshake =none
    data[].evidence: =tested =docs =second-hand
POST /v1/agents:
  name: createAgent
  access: admin
  status: "201"
  body:
    .: id! limits notify
    limits: maxPending maxBytes retentionDays
    notify: email url backlogAfterSeconds
  answer:
    .: id createdAt online pending failed bytes oldestPendingAt warning limits notify token
    limits: maxPending maxBytes retentionDays
    notify: email? url? backlogAfterSeconds?
GET /v1/agents:
  name: listAgents
  access: admin
  status: "200"
  query: { .: limit cursor }
  answer:
    .: data next
    data[]: id createdAt online? pending? failed? bytes? oldestPendingAt? warning? limits? notify?
    data[].limits: maxPending maxBytes retentionDays
    data[].notify: email? url? backlogAfterSeconds?
GET /v1/agents/{agent}:
  name: getAgent
  access: manage admin
  status: "200"
  answer:
    .: id createdAt online pending failed bytes oldestPendingAt warning limits notify
    limits: maxPending maxBytes retentionDays
    notify: email? url? backlogAfterSeconds?
PATCH /v1/agents/{agent}:
  name: updateAgent
  access: manage admin
  status: "200"
  body:
    .: limits notify dryRun
    limits: maxPending maxBytes retentionDays
    notify: email url backlogAfterSeconds
  answer:
    .: id createdAt online pending failed bytes oldestPendingAt warning limits notify changed
    limits: maxPending maxBytes retentionDays
    notify: email? url? backlogAfterSeconds?
DELETE /v1/agents/{agent}:
  name: deleteAgent
  access: manage admin
  status: "200"
  answer:
    .: id deleted
    deleted: =true
GET /v1/agents/{agent}/stats:
  name: getStats
  access: manage admin
  status: "200"
  query: { .: since }
  answer:
    .: totals bucketSeconds buckets
    totals: accepted duplicate rejected delivered failed
    buckets[]: accepted duplicate rejected delivered failed at
GET /v1/agents/{agent}/metrics:
  name: getMetrics
  access: consume manage admin
  status: "200"
GET /v1/agents/{agent}/export:
  name: exportAgent
  access: admin
  status: "200"
  query: { .: cursor }
  answer:
    .: data next
    data[](agent): format id uid createdAt limits notify tokens
    data[](agent).format: =1
    data[](agent).limits: maxPending maxBytes retentionDays
    data[](agent).notify: email? url? backlogAfterSeconds?
    data[](agent).tokens[]: id hash scope name createdAt
    data[](agent).tokens[].scope: =manage =consume
    data[](consumer): id createdAt enabled filter? order? policy? maxAgeSeconds? endpoint?
    data[](consumer).filter: webhooks? eventTypes? match? except?
    data[](consumer).order: =none =strict key
    data[](consumer).policy: =standard =alvys =aly =allison timeoutMs? delaysMs? jitter? retryOn? disableOn?
    data[](consumer).policy.retryOn: =any =transient
    data[](consumer).policy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    data[](consumer).policy.disableOn.failureRate: threshold windowMs minDeliveries
    data[](consumer).endpoint: url secret previous? headers? signing? verify? maxConcurrency? ratePerSecond? challenge?
      verificationError? autoDisabledReason?
    data[](consumer).endpoint.previous: secret until
    data[](part): delivery part bytes
    data[](delivery): id key webhook provider eventType externalId method path query via headers size body repeats lastRepeatAt jobs
    data[](delivery).jobs[]: consumer status orderKey firstLease failures replay attempts
    data[](delivery).jobs[].status: =pending =delivered =failed
    data[](delivery).jobs[].attempts[]: leases number startedAt endedAt outcome statusCode error response
    data[](delivery).jobs[].attempts[].outcome: =running =delivered =failed =timeout =dropped =expired
    data[](identifiers): day keys
    data[](webhook): id uid createdAt provider enabled secret previous? awaitingSecret? dedupe? toleranceSeconds? verifyToken? scheme?
    data[](webhook).previous: secret until
    data[](webhook).dedupe: =false header? field?
    data[](webhook).scheme: signature eventId? eventType? handshake? answer?
    data[](webhook).scheme.signature: in format? rotation? algorithm? key? encoding? signed? timestamp?
    data[](webhook).scheme.signature.algorithm:
      =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256
      =ed25519 =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    data[](webhook).scheme.signature.key: =utf8 =base64 =hex =whsec
    data[](webhook).scheme.signature.encoding: =hex =base64 =base64url
    data[](webhook).scheme.signature.timestamp: in? unit? tolerance?
    data[](webhook).scheme.signature.timestamp.unit: =s =ms =iso
    data[](webhook).scheme.signature.timestamp.tolerance: =false
    data[](webhook).scheme.handshake: method? when? challenge? signed? status? headers? text? json?
    data[](webhook).scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    data[](webhook).scheme.handshake.status: =204
    data[](webhook).scheme.answer: status? headers? text? json?
    data[](webhook).scheme.answer.status: =204
POST /v1/agents/{agent}/import:
  name: importAgent
  access: admin
  status: "200"
  body:
    .: records!
    records[](agent): format! id! uid! createdAt! limits! notify! tokens!
    records[](agent).format: =1
    records[](agent).limits: maxPending! maxBytes! retentionDays!
    records[](agent).notify: email url backlogAfterSeconds
    records[](agent).tokens[]: id! hash! scope! name! createdAt!
    records[](agent).tokens[].scope: =manage =consume
    records[](consumer): id! createdAt! enabled! filter order policy maxAgeSeconds endpoint
    records[](consumer).filter: webhooks eventTypes match except
    records[](consumer).order: =none =strict key!
    records[](consumer).policy: =standard =alvys =aly =allison timeoutMs delaysMs jitter retryOn disableOn
    records[](consumer).policy.retryOn: =any =transient
    records[](consumer).policy.disableOn: gone consecutiveFailures failingForMs failureRate
    records[](consumer).policy.disableOn.failureRate: threshold! windowMs! minDeliveries!
    records[](consumer).endpoint: url! secret! previous headers signing verify maxConcurrency ratePerSecond challenge
      verificationError autoDisabledReason
    records[](consumer).endpoint.previous: secret! until!
    records[](part): delivery! part! bytes!
    records[](delivery):
      id! key! webhook! provider! eventType! externalId! method! path! query! via! headers! size! body!
      repeats! lastRepeatAt! jobs!
    records[](delivery).jobs[]: consumer! status! orderKey! firstLease! failures! replay! attempts!
    records[](delivery).jobs[].status: =pending =delivered =failed
    records[](delivery).jobs[].attempts[]: leases! number! startedAt! endedAt! outcome! statusCode! error! response!
    records[](delivery).jobs[].attempts[].outcome: =running =delivered =failed =timeout =dropped =expired
    records[](identifiers): day! keys!
    records[](webhook): id! uid! createdAt! provider! enabled! secret! previous awaitingSecret dedupe toleranceSeconds verifyToken scheme
    records[](webhook).previous: secret! until!
    records[](webhook).dedupe: =false header field
    records[](webhook).scheme: signature! eventId eventType handshake answer
    records[](webhook).scheme.signature: in! format rotation algorithm key encoding signed timestamp
    records[](webhook).scheme.signature.algorithm:
      =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256
      =ed25519 =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    records[](webhook).scheme.signature.key: =utf8 =base64 =hex =whsec
    records[](webhook).scheme.signature.encoding: =hex =base64 =base64url
    records[](webhook).scheme.signature.timestamp: in unit tolerance
    records[](webhook).scheme.signature.timestamp.unit: =s =ms =iso
    records[](webhook).scheme.signature.timestamp.tolerance: =false
    records[](webhook).scheme.handshake: method when challenge signed status headers text json
    records[](webhook).scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    records[](webhook).scheme.handshake.status: =204
    records[](webhook).scheme.answer: status headers text json
    records[](webhook).scheme.answer.status: =204
  answer: { .: imported }
POST /v1/agents/{agent}/tokens:
  name: createToken
  access: manage admin
  status: "201"
  body:
    .: scope name
    scope: =manage =consume
  answer:
    .: id scope name createdAt token
    scope: =manage =consume
GET /v1/agents/{agent}/tokens:
  name: listTokens
  access: manage admin
  status: "200"
  query: { .: limit cursor }
  answer:
    .: data next
    data[]: id scope name createdAt
    data[].scope: =manage =consume
DELETE /v1/agents/{agent}/tokens/{id}:
  name: deleteToken
  access: manage admin
  status: "200"
  answer:
    .: id deleted
    deleted: =true
POST /v1/agents/{agent}/webhooks:
  name: createWebhook
  access: manage admin
  status: "201"
  body:
    .: id provider secret enabled dedupe toleranceSeconds verifyToken scheme
    dedupe: =false header field
    scheme: signature! eventId eventType handshake answer
    scheme.signature: in! format rotation algorithm key encoding signed timestamp
    scheme.signature.algorithm: =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256 =ed25519
      =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    scheme.signature.key: =utf8 =base64 =hex =whsec
    scheme.signature.encoding: =hex =base64 =base64url
    scheme.signature.timestamp: in unit tolerance
    scheme.signature.timestamp.unit: =s =ms =iso
    scheme.signature.timestamp.tolerance: =false
    scheme.handshake: method when challenge signed status headers text json
    scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    scheme.handshake.status: =204
    scheme.answer: status headers text json
    scheme.answer.status: =204
  answer: &same1
    .: id url provider enabled dedupe toleranceSeconds scheme awaitingSecret previousSecretUntil createdAt secret
    dedupe: =false header? field?
    scheme: signature eventId? eventType? handshake? answer?
    scheme.signature: in format? rotation? algorithm? key? encoding? signed? timestamp?
    scheme.signature.algorithm: =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256 =ed25519
      =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    scheme.signature.key: =utf8 =base64 =hex =whsec
    scheme.signature.encoding: =hex =base64 =base64url
    scheme.signature.timestamp: in? unit? tolerance?
    scheme.signature.timestamp.unit: =s =ms =iso
    scheme.signature.timestamp.tolerance: =false
    scheme.handshake: method? when? challenge? signed? status? headers? text? json?
    scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    scheme.handshake.status: =204
    scheme.answer: status? headers? text? json?
    scheme.answer.status: =204
GET /v1/agents/{agent}/webhooks:
  name: listWebhooks
  access: manage admin
  status: "200"
  query: { .: limit cursor }
  answer:
    .: data next
    data[]: id url provider enabled dedupe toleranceSeconds scheme awaitingSecret previousSecretUntil createdAt secret?
    data[].dedupe: =false header? field?
    data[].scheme: signature eventId? eventType? handshake? answer?
    data[].scheme.signature: in format? rotation? algorithm? key? encoding? signed? timestamp?
    data[].scheme.signature.algorithm:
      =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256 =ed25519
      =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    data[].scheme.signature.key: =utf8 =base64 =hex =whsec
    data[].scheme.signature.encoding: =hex =base64 =base64url
    data[].scheme.signature.timestamp: in? unit? tolerance?
    data[].scheme.signature.timestamp.unit: =s =ms =iso
    data[].scheme.signature.timestamp.tolerance: =false
    data[].scheme.handshake: method? when? challenge? signed? status? headers? text? json?
    data[].scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    data[].scheme.handshake.status: =204
    data[].scheme.answer: status? headers? text? json?
    data[].scheme.answer.status: =204
GET /v1/agents/{agent}/webhooks/{id}:
  name: getWebhook
  access: manage admin
  status: "200"
  answer:
    .: id url provider enabled dedupe toleranceSeconds scheme awaitingSecret previousSecretUntil createdAt secret?
    dedupe: =false header? field?
    scheme: signature eventId? eventType? handshake? answer?
    scheme.signature: in format? rotation? algorithm? key? encoding? signed? timestamp?
    scheme.signature.algorithm: =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256 =ed25519
      =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    scheme.signature.key: =utf8 =base64 =hex =whsec
    scheme.signature.encoding: =hex =base64 =base64url
    scheme.signature.timestamp: in? unit? tolerance?
    scheme.signature.timestamp.unit: =s =ms =iso
    scheme.signature.timestamp.tolerance: =false
    scheme.handshake: method? when? challenge? signed? status? headers? text? json?
    scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    scheme.handshake.status: =204
    scheme.answer: status? headers? text? json?
    scheme.answer.status: =204
PATCH /v1/agents/{agent}/webhooks/{id}:
  name: updateWebhook
  access: manage admin
  status: "200"
  body:
    .: provider secret enabled dedupe toleranceSeconds verifyToken scheme dryRun
    dedupe: =false header field
    scheme: signature! eventId eventType handshake answer
    scheme.signature: in! format rotation algorithm key encoding signed timestamp
    scheme.signature.algorithm: =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256 =ed25519
      =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    scheme.signature.key: =utf8 =base64 =hex =whsec
    scheme.signature.encoding: =hex =base64 =base64url
    scheme.signature.timestamp: in unit tolerance
    scheme.signature.timestamp.unit: =s =ms =iso
    scheme.signature.timestamp.tolerance: =false
    scheme.handshake: method when challenge signed status headers text json
    scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    scheme.handshake.status: =204
    scheme.answer: status headers text json
    scheme.answer.status: =204
  answer:
    .: id url provider enabled dedupe toleranceSeconds scheme awaitingSecret previousSecretUntil createdAt secret? changed
    dedupe: =false header? field?
    scheme: signature eventId? eventType? handshake? answer?
    scheme.signature: in format? rotation? algorithm? key? encoding? signed? timestamp?
    scheme.signature.algorithm: =hmac-sha256 =hmac-sha1 =hmac-sha384 =hmac-sha512 =hmac-md5 =sha1 =sha256 =ed25519
      =ecdsa-sha256 =rsa-sha256 =rsa-sha512 =token =basic
    scheme.signature.key: =utf8 =base64 =hex =whsec
    scheme.signature.encoding: =hex =base64 =base64url
    scheme.signature.timestamp: in? unit? tolerance?
    scheme.signature.timestamp.unit: =s =ms =iso
    scheme.signature.timestamp.tolerance: =false
    scheme.handshake: method? when? challenge? signed? status? headers? text? json?
    scheme.handshake.method: =POST =GET =HEAD =OPTIONS =PUT
    scheme.handshake.status: =204
    scheme.answer: status? headers? text? json?
    scheme.answer.status: =204
DELETE /v1/agents/{agent}/webhooks/{id}:
  name: deleteWebhook
  access: manage admin
  status: "200"
  answer:
    .: id deleted
    deleted: =true
POST /v1/agents/{agent}/webhooks/{id}/rotate:
  name: rotateWebhook
  access: manage admin
  status: "200"
  body: { .: secret overlapSeconds }
  answer: *same1
GET /v1/agents/{agent}/webhooks/{id}/rejections:
  name: listRejections
  access: manage admin
  status: "200"
  query: { .: limit cursor }
  answer:
    .: data next
    data[]: at reason hint size recoverable
POST /v1/agents/{agent}/webhooks/{id}/recover:
  name: recoverWebhook
  access: manage admin
  status: "200"
  body: { .: "" }
  answer: { .: recovered duplicates remaining warning? }
POST /v1/agents/{agent}/webhooks/{id}/sign:
  name: signSample
  access: manage admin
  status: "200"
  body:
    .: eventType body bodyEncoding contentType
    bodyEncoding: =utf8 =base64
  answer: { .: method url headers body }
GET /v1/agents/{agent}/deliveries:
  name: listDeliveries
  access: consume manage admin
  status: "200"
  query:
    .: limit cursor webhook consumer status eventType since until q
    status: =pending =delivered =failed =skipped
  answer:
    .: data next
    data[]: id webhook provider eventType externalId receivedAt size status
    data[].status: =pending =delivered =failed =skipped
GET /v1/agents/{agent}/deliveries/{id}:
  name: getDelivery
  access: consume manage admin
  status: "200"
  answer:
    .: id webhook provider eventType externalId receivedAt size status method path query headers repeats lastRepeatAt
      consumers attempts
    status: =pending =delivered =failed =skipped
    consumers[]: consumer status nextAttemptAt
    consumers[].status: =pending =delivered =failed
    attempts[]: id consumer number at outcome statusCode latencyMs response error
    attempts[].outcome: =running =delivered =failed =timeout =dropped =expired
GET /v1/agents/{agent}/deliveries/{id}/body:
  name: getBody
  access: consume manage admin
  status: "200"
POST /v1/agents/{agent}/deliveries/{id}/sign:
  name: signDelivery
  access: consume manage admin
  status: "200"
  body: { .: url! }
  answer: { .: headers }
POST /v1/agents/{agent}/deliveries/{id}/replay:
  name: replayDelivery
  access: manage admin
  status: "200"
  body: { .: consumer }
  answer: { .: id consumers }
POST /v1/agents/{agent}/replay:
  name: backfill
  access: manage admin
  status: "200"
  body:
    .: webhook consumer status eventType since until q dryRun
    status: =pending =delivered =failed =skipped
  answer: { .: matched id }
GET /v1/agents/{agent}/replay:
  name: listBackfills
  access: manage admin
  status: "200"
  answer:
    .: data next
    data[]: id matched queued createdAt
POST /v1/agents/{agent}/events:
  name: publish
  access: manage admin
  status: "200"
  body: { .: type! data! id }
  answer:
    .: received deliveryId? duplicate? externalDeliveryId?
    received: =true
    duplicate: =true
POST /v1/agents/{agent}/consumers:
  name: createConsumer
  access: manage admin
  status: "201"
  body:
    .: id! kind enabled filter order policy maxAgeSeconds url headers signing secret verify maxConcurrency ratePerSecond
    kind: =socket =http
    filter: webhooks eventTypes match except
    order: =none =strict key!
    policy: =standard =alvys =aly =allison timeoutMs delaysMs jitter retryOn disableOn
    policy.retryOn: =any =transient
    policy.disableOn: gone consecutiveFailures failingForMs failureRate
    policy.disableOn.failureRate: threshold! windowMs! minDeliveries!
  answer: &same2
    .: id kind state enabled autoDisabledReason verificationError pending sockets filter order policy effectivePolicy
      maxAgeSeconds url headerNames signing verify maxConcurrency ratePerSecond previousSecretUntil createdAt secret?
      warning?
    kind: =socket =http
    state: =pending =connected =verification_failed =disabled
    filter: webhooks? eventTypes? match? except?
    order: =none =strict key
    policy: =standard =alvys =aly =allison timeoutMs? delaysMs? jitter? retryOn? disableOn?
    policy.retryOn: =any =transient
    policy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    policy.disableOn.failureRate: threshold windowMs minDeliveries
    effectivePolicy: timeoutMs delaysMs jitter retryOn disableOn
    effectivePolicy.retryOn: =any =transient
    effectivePolicy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    effectivePolicy.disableOn.failureRate: threshold windowMs minDeliveries
GET /v1/agents/{agent}/consumers:
  name: listConsumers
  access: manage admin
  status: "200"
  query: { .: limit cursor }
  answer:
    .: data next
    data[]:
      id kind state enabled autoDisabledReason verificationError pending sockets filter order policy effectivePolicy
      maxAgeSeconds url headerNames signing verify maxConcurrency ratePerSecond previousSecretUntil createdAt secret?
      warning?
    data[].kind: =socket =http
    data[].state: =pending =connected =verification_failed =disabled
    data[].filter: webhooks? eventTypes? match? except?
    data[].order: =none =strict key
    data[].policy: =standard =alvys =aly =allison timeoutMs? delaysMs? jitter? retryOn? disableOn?
    data[].policy.retryOn: =any =transient
    data[].policy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    data[].policy.disableOn.failureRate: threshold windowMs minDeliveries
    data[].effectivePolicy: timeoutMs delaysMs jitter retryOn disableOn
    data[].effectivePolicy.retryOn: =any =transient
    data[].effectivePolicy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    data[].effectivePolicy.disableOn.failureRate: threshold windowMs minDeliveries
GET /v1/agents/{agent}/consumers/{id}:
  name: getConsumer
  access: manage admin
  status: "200"
  answer: *same2
PATCH /v1/agents/{agent}/consumers/{id}:
  name: updateConsumer
  access: manage admin
  status: "200"
  body:
    .: enabled filter order policy maxAgeSeconds url headers signing secret verify maxConcurrency ratePerSecond dryRun
    filter: webhooks eventTypes match except
    order: =none =strict key!
    policy: =standard =alvys =aly =allison timeoutMs delaysMs jitter retryOn disableOn
    policy.retryOn: =any =transient
    policy.disableOn: gone consecutiveFailures failingForMs failureRate
    policy.disableOn.failureRate: threshold! windowMs! minDeliveries!
  answer:
    .: id kind state enabled autoDisabledReason verificationError pending sockets filter order policy effectivePolicy
      maxAgeSeconds url headerNames signing verify maxConcurrency ratePerSecond previousSecretUntil createdAt secret?
      warning? changed
    kind: =socket =http
    state: =pending =connected =verification_failed =disabled
    filter: webhooks? eventTypes? match? except?
    order: =none =strict key
    policy: =standard =alvys =aly =allison timeoutMs? delaysMs? jitter? retryOn? disableOn?
    policy.retryOn: =any =transient
    policy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    policy.disableOn.failureRate: threshold windowMs minDeliveries
    effectivePolicy: timeoutMs delaysMs jitter retryOn disableOn
    effectivePolicy.retryOn: =any =transient
    effectivePolicy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    effectivePolicy.disableOn.failureRate: threshold windowMs minDeliveries
DELETE /v1/agents/{agent}/consumers/{id}:
  name: deleteConsumer
  access: manage admin
  status: "200"
  answer:
    .: id deleted
    deleted: =true
POST /v1/agents/{agent}/consumers/{id}/rotate:
  name: rotateConsumer
  access: manage admin
  status: "200"
  body: { .: secret overlapSeconds }
  answer:
    .: id kind state enabled autoDisabledReason verificationError pending sockets filter order policy effectivePolicy
      maxAgeSeconds url headerNames signing verify maxConcurrency ratePerSecond previousSecretUntil createdAt secret
      warning?
    kind: =socket =http
    state: =pending =connected =verification_failed =disabled
    filter: webhooks? eventTypes? match? except?
    order: =none =strict key
    policy: =standard =alvys =aly =allison timeoutMs? delaysMs? jitter? retryOn? disableOn?
    policy.retryOn: =any =transient
    policy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    policy.disableOn.failureRate: threshold windowMs minDeliveries
    effectivePolicy: timeoutMs delaysMs jitter retryOn disableOn
    effectivePolicy.retryOn: =any =transient
    effectivePolicy.disableOn: gone? consecutiveFailures? failingForMs? failureRate?
    effectivePolicy.disableOn.failureRate: threshold windowMs minDeliveries
GET /v1/agents/{agent}/connect:
  name: connect
  access: consume manage admin
  status: "101"
  query: { .: consumer window session }
GET /v1/agents/{agent}/watch:
  name: watch
  access: consume manage admin
  status: "101"
POST /v1/agents/{agent}/consumers/{consumer}/pull:
  name: pull
  access: consume manage admin
  status: "200"
  body: { .: max waitMs }
  answer:
    .: events timeoutMs
    events[]:
      receipt attempt replay id webhook provider eventType externalId receivedAt size method path query headers via
      body bodyEncoding
    events[].bodyEncoding: =utf8 =base64
POST /v1/agents/{agent}/consumers/{consumer}/ack:
  name: ack
  access: consume manage admin
  status: "200"
  body: { .: type receipts! }
  answer: { .: receipts }
POST /v1/agents/{agent}/consumers/{consumer}/nack:
  name: nack
  access: consume manage admin
  status: "200"
  body: { .: type receipts! error delayMs final statusCode response }
  answer: { .: receipts }
POST /v1/agents/{agent}/consumers/{consumer}/working:
  name: working
  access: consume manage admin
  status: "200"
  body: { .: type receipts! }
  answer: { .: receipts }
any error:
  .: error
  error: code message
a sender's methods: POST PUT PATCH
