// What a customer's server has to do.
import type { VNode } from "preact";

export function AboutChallenge(): VNode {
  return (
    <p>
      Before any event, we post a challenge: <code>{'{"event":"webhook.verification","challenge":"…"}'}</code>. It is
      not signed. Answer within 3 seconds, with the status 200 and <code>{'{"challenge":"…"}'}</code> holding the same
      text.
    </p>
  );
}

export function AboutSignatures({ isStandard }: { isStandard: boolean }): VNode {
  return isStandard ? (
    <p>
      Each event is signed with your secret. Check its <code>webhook-signature</code> header with any Standard Webhooks
      library, and answer with a 2xx status.
    </p>
  ) : (
    <p>
      Each event has the header <code>X-Hookhold-Signature: t=…,v1=…</code>. Check that <code>v1</code> is the hex
      HMAC-SHA256, under your secret, of <code>t</code>, the header <code>X-Hookhold-Event-Id</code> and the body, with
      a dot between them. Answer with a 2xx status.
    </p>
  );
}
