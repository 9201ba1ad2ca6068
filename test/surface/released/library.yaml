# Written by ../record.mjs. The notation is explained in ../compare.mjs.

entries: . ./package.json
values: GiveBack Nack RelayError bodyText createClient events listen paginate watch
declared values and types: Agent Attempt CallInput CallName CallOptions Client ClientOptions ConnectionOptions Consumer
  Credentials Delivery DeliverySummary Event EventsOptions GiveBack Handler Input IteratedEvent ListenOptions Listener
  Nack NackOptions OpenSocket Output Provider Ready ReceivedEvent Rejection RelayError Socket Token WatchFrame Watcher
  Webhook bodyText createClient events listen paginate watch
client methods: health openapi me listProviders createAgent listAgents getAgent updateAgent deleteAgent getStats
  getMetrics exportAgent importAgent createToken listTokens deleteToken createWebhook listWebhooks getWebhook
  updateWebhook deleteWebhook rotateWebhook listRejections recoverWebhook signSample listDeliveries getDelivery getBody
  signDelivery replayDelivery backfill listBackfills publish createConsumer listConsumers getConsumer updateConsumer
  deleteConsumer rotateConsumer pull ack nack working
