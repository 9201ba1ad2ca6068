# Sends as Alvys does: X-Alvys-Event, -Event-Id, -Timestamp and -Signature, after a challenge.
# Apply it with the admin token: hookhold apply examples/profiles/alvys.yaml
relay:
  endpointDefaults:
    signing: alvys
    policy: alvys
    idFrom: sender
    userAgent: Alvys-Webhook/1.0
    headerPrefix: X-Alvys-
    headerNames:
      attempt-id: null
      attempt: null
      webhook: null
      received-at: null
      replay: null
    # Set the version of your own payloads here.
    transform:
      expr: '{"id": body.id, "type": body.type, "timestamp": body.created_at, "version": "1", "data": body.data}'
