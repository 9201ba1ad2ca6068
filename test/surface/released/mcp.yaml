# Written by ../record.mjs. The notation is explained in ../compare.mjs.

wait_for_events:
  access: consume manage admin
  arguments: { .: max waitSeconds consumer }
  admin adds: agent!
ack_events:
  access: consume manage admin
  arguments: { .: receipts! consumer }
  admin adds: agent!
nack_events:
  access: consume manage admin
  arguments: { .: receipts! error delaySeconds final consumer }
  admin adds: agent!
keep_working:
  access: consume manage admin
  arguments: { .: receipts! consumer }
  admin adds: agent!
search_deliveries:
  access: consume manage admin
  arguments:
    .: q webhook eventType status since until limit cursor
    status: =pending =delivered =failed =skipped
  admin adds: agent!
get_delivery:
  access: consume manage admin
  arguments: { .: id! }
  admin adds: agent!
read_body:
  access: consume manage admin
  arguments: { .: id! offset }
  admin adds: agent!
create_webhook:
  access: manage admin
  arguments: { .: id provider secret }
  admin adds: agent!
set_webhook_secret:
  access: manage admin
  arguments: { .: webhook! secret! }
  admin adds: agent!
list_webhooks:
  access: manage admin
  arguments: { .: cursor }
  admin adds: agent!
find_providers:
  access: manage admin
  arguments: { .: name }
  admin adds: agent!
list_rejections:
  access: manage admin
  arguments: { .: webhook! }
  admin adds: agent!
replay_delivery:
  access: manage admin
  arguments: { .: id! consumer }
  admin adds: agent!
