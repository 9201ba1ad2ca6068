# Written by ../record.mjs. The notation is explained in ../compare.mjs.

hookhold:
  arguments: ""
  flags: -V --version --url= --token= --agent= --json
hookhold serve:
  arguments: ""
  flags: --port= --host= --data= --public-url= --allow-private-endpoints --kv --log --no-demo
hookhold deploy:
  arguments: ""
  flags: --name= --domain= --new-token --dry-run
hookhold login:
  arguments: 1:url
  flags: --token-stdin --forget
hookhold doctor:
  arguments: ""
  flags: --round-trip
hookhold listen:
  arguments: ""
  flags: --consumer= -f= --forward= --exec= --concurrency= --timeout= --count= --window= --ping-interval= -H= --header=
    --cacert= --insecure --no-resign -t= --target= -p= --port= -P= --path=
hookhold tail:
  arguments: ""
  flags: --webhook=
hookhold send:
  arguments: 1:webhook!
  flags: -d= --data= --event-type= --content-type=
hookhold publish:
  arguments: 1:type!
  flags: -d= --data= --id=
hookhold deliveries:
  arguments: ""
  flags: ""
hookhold deliveries list:
  arguments: ""
  flags: --webhook= --consumer= --status= --event-type= --since= --until= -q= --search= --limit=
hookhold deliveries show:
  arguments: 1:id!
  flags: --curl=
hookhold deliveries body:
  arguments: 1:id!
  flags: ""
hookhold deliveries export:
  arguments: ""
  flags: --webhook= --consumer= --status= --event-type= --since= --until= -q= --search=
hookhold deliveries replay:
  aliases: backfill
  arguments: 1:id
  flags: --webhook= --consumer= --status= --event-type= --since= --until= -q= --search= --all --dry-run --no-wait
hookhold mcp:
  arguments: ""
  flags: ""
hookhold agents:
  arguments: ""
  flags: ""
hookhold agents list:
  arguments: ""
  flags: ""
hookhold agents create:
  arguments: 1:id!
  flags: --max-pending= --max-bytes= --retention-days= --notify-email= --notify-url= --notify-after=
hookhold agents show:
  arguments: 1:id
  flags: ""
hookhold agents update:
  arguments: 1:id
  flags: --max-pending= --max-bytes= --retention-days= --notify-email= --notify-url= --notify-after= --unset=
hookhold agents delete:
  arguments: 1:id!
  flags: -y --yes
hookhold tokens:
  arguments: ""
  flags: ""
hookhold tokens list:
  arguments: ""
  flags: ""
hookhold tokens create:
  arguments: ""
  flags: --scope= --name=
hookhold tokens delete:
  aliases: revoke
  arguments: 1:id!
  flags: ""
hookhold webhooks:
  arguments: ""
  flags: ""
hookhold webhooks list:
  arguments: ""
  flags: ""
hookhold webhooks create:
  arguments: 1:id
  flags: --provider= --secret-stdin --secret-env= --secret= --dedupe-header= --dedupe-field= --no-dedupe --tolerance=
    --verify-token= --scheme=
hookhold webhooks show:
  arguments: 1:id!
  flags: ""
hookhold webhooks update:
  arguments: 1:id!
  flags: --provider= --secret-stdin --secret-env= --secret= --dedupe-header= --dedupe-field= --no-dedupe --tolerance=
    --verify-token= --scheme= --unset=
hookhold webhooks enable:
  arguments: 1:id!
  flags: ""
hookhold webhooks disable:
  arguments: 1:id!
  flags: ""
hookhold webhooks rotate:
  arguments: 1:id!
  flags: --secret-stdin --secret-env= --secret= --overlap=
hookhold webhooks rejections:
  arguments: 1:id!
  flags: ""
hookhold webhooks recover:
  arguments: 1:id!
  flags: ""
hookhold webhooks delete:
  arguments: 1:id!
  flags: -y --yes
hookhold consumers:
  arguments: ""
  flags: ""
hookhold consumers list:
  arguments: ""
  flags: ""
hookhold consumers create:
  arguments: 1:id!
  flags: --kind= --webhook= --event-type= --match= --except= --filter= --order= --order-key= --policy= --timeout=
    --delays= --retry-on= --max-age= --endpoint= --header= --signing= --verify --no-verify --concurrency= --rate=
    --secret-stdin --secret-env= --secret=
hookhold consumers show:
  arguments: 1:id!
  flags: ""
hookhold consumers update:
  arguments: 1:id!
  flags: --webhook= --event-type= --match= --except= --filter= --order= --order-key= --policy= --timeout= --delays=
    --retry-on= --max-age= --endpoint= --header= --signing= --verify --no-verify --concurrency= --rate= --secret-stdin
    --secret-env= --secret= --unset=
hookhold consumers enable:
  arguments: 1:id!
  flags: ""
hookhold consumers disable:
  arguments: 1:id!
  flags: ""
hookhold consumers rotate:
  arguments: 1:id!
  flags: --secret-stdin --secret-env= --secret= --overlap=
hookhold consumers delete:
  arguments: 1:id!
  flags: -y --yes
hookhold providers:
  arguments: 1:text
  flags: ""
hookhold apply:
  arguments: 1:file!
  flags: --dry-run --prune
hookhold export:
  arguments: 1:file
  flags: ""
hookhold import:
  arguments: 1:file!
  flags: ""
