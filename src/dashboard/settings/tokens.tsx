import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { RelayToken } from "../../protocol/schemas/publishing";
import type { Token } from "../../protocol/schemas/tokens";
import { endedText } from "../../protocol/wording";
import { counted, sentence } from "../format";
import { useQuery } from "../state/query";
import { listAll } from "../state/relay";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { CheckField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { Time } from "../ui/time";
import { NewPortalLink, NewToken } from "./new-token";

export function Tokens(): VNode {
  const { client } = useSession();
  const query = useQuery(() => listAll(client.listTokens), [client]);
  const expired = useQuery(() => client.listTokens({ expired: true }), [client, query.data?.length], "once").data?.data;
  const actions = (
    <Allowed to="createToken">
      <Button label="Portal link" look="quiet" onClick={() => openDialog("New portal link", <NewPortalLink />)} />
      <Button label="New token" icon="plus" onClick={() => openDialog("New token", <NewToken />)} />
    </Allowed>
  );
  return (
    <Card title="Tokens" about="Each opens this agent only." actions={actions}>
      <Loaded query={query}>
        {(all) => {
          // An operator's site makes a link at each visit, so they are folded away.
          const links = all.filter(({ isLink }) => isLink);
          const tokens = all.filter(({ isLink }) => !isLink);
          return (
            <>
              {tokens.length === 0 && <p class="muted">No tokens. Create one for each program that receives events.</p>}
              <TokenList tokens={tokens} />
              {expired && expired.length > 0 && (
                <details class="folded-items">
                  <summary>{counted(expired.length, "expired token")}</summary>
                  <TokenList tokens={expired} areExpired />
                </details>
              )}
              {links.length > 0 && (
                <details class="folded-items">
                  <summary>{counted(links.length, "portal link")}</summary>
                  <TokenList tokens={links} />
                </details>
              )}
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}

function TokenList({ tokens, areExpired }: { tokens: Token[]; areExpired?: boolean }): VNode {
  const revoke = ({ id, name }: Token): void => openDialog(`Revoke ${name ?? id}?`, <Revoke id={id} />);
  return (
    <ul class="items">
      {tokens
        .toSorted((a, b) => b.createdAt.localeCompare(a.createdAt))
        .map((token) => (
          <li key={token.id} class="token">
            <TokenFacts token={token} hasExpired={areExpired} />
            <Allowed to="deleteToken">
              {!areExpired && <Button label="Revoke" look="danger" onClick={() => revoke(token)} />}
            </Allowed>
          </li>
        ))}
    </ul>
  );
}

export function TokenFacts({ token, hasExpired }: { token: RelayToken | Token; hasExpired?: boolean }): VNode {
  const { consumers, redirectUri } = token as Partial<Token>;
  return (
    <div>
      <strong>
        <bdi>{token.name || token.id}</bdi>
      </strong>
      <p>
        {sentence(token.scope)} scope
        {consumers && `, only for ${consumers.join(", ") || "consumers that have been deleted"}`}, created on{" "}
        <Time at={token.createdAt} />
        {token.expiresAt && (
          <>
            , {hasExpired ? "expired" : "expires"} on <Time at={token.expiresAt} />
          </>
        )}
        .{" "}
        {token.lastUsedAt ? (
          <>
            Last used around <Time at={token.lastUsedAt} />
          </>
        ) : (
          "No use is on record"
        )}
      </p>
      {redirectUri && <p>Granted by OAuth to the client at {redirectUri}</p>}
    </div>
  );
}

function Revoke({ id }: { id: string }): VNode {
  const { client } = useSession();
  const [keepCreated, setKeepCreated] = useState(false);
  const plan = useQuery(() => client.deleteToken({ id, keepCreated, dryRun: true }), [keepCreated], "once");
  const madeTokens = keepCreated || plan.data?.ended.some(({ kind }) => kind === "token" || kind === "grant");
  return (
    <Form action="Revoke token" danger disabled={!plan.data} submit={() => client.deleteToken({ id, keepCreated })}>
      <p>Whatever uses it is disconnected at once, and so is this page if you signed in with it.</p>
      <Loaded query={plan}>
        {({ ended }) =>
          ended.length > 0 && <Notice tone="warn">This also ends what it made: {endedText(ended)}.</Notice>
        }
      </Loaded>
      {madeTokens && (
        <CheckField
          name="keepCreated"
          label="Keep the tokens and grants that it made"
          hint="Choose this to rotate a token, and not if it has leaked."
          onChange={setKeepCreated}
        />
      )}
    </Form>
  );
}
