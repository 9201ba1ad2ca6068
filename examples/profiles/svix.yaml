# Sends as Svix does: the payload alone, with svix-id, svix-timestamp and svix-signature.
# Apply it with the admin token: hookhold apply examples/profiles/svix.yaml
relay:
  endpointDefaults:
    signing: svix
    envelope: false
    idFrom: sender
    verify: false
    userAgent: Webhooks/1.0
    # This leaves Webhook-Test on a test event, and Webhook-Via, which stops loops.
    headerPrefix: Webhook-
    headerNames:
      event-id: null
      event: null
      attempt-id: null
      attempt: null
      webhook: null
      received-at: null
      replay: null
      timestamp: null
      signature: null
