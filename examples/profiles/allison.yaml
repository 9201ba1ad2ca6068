# Sends as Allison does: X-Allison-Event-Id, -Timestamp and -Signature.
# Its ids are evt_ and 32 hex digits, as the relay's are when you publish with no id.
# Apply it with the admin token: hookhold apply examples/profiles/allison.yaml
relay:
  endpointDefaults:
    signing: allison
    policy: allison
    idFrom: sender
    verify: false
    headerPrefix: X-Allison-
    headerNames:
      event: null
      attempt-id: null
      attempt: null
      webhook: null
      received-at: null
      replay: null
