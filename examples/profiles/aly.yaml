# Sends as Aly does: X-Aly-Delivery-Id, -Event-Id, -Event-Type, -Attempt, -Timestamp and -Signature.
# Apply it with the admin token: hookhold apply examples/profiles/aly.yaml
relay:
  endpointDefaults:
    signing: aly
    policy: aly
    idFrom: sender
    verify: false
    headerPrefix: X-Aly-
    headerNames:
      attempt-id: X-Aly-Delivery-Id
      event: X-Aly-Event-Type
      webhook: null
      received-at: null
      replay: null
