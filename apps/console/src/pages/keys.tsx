import type { KeyInfo } from "@tickweave/sdk";
import { type ReactElement, useState } from "react";
import { useRead, useSession } from "../data.ts";
import { when } from "../format.ts";
import { Action, Field, Form, Secret } from "../parts/controls.tsx";
import { Badge, Card, Loaded, PageHead, Table } from "../parts/surfaces.tsx";

const GRACE_SEC = 3600;

function isEnded({ revoked_at }: KeyInfo): boolean {
  return revoked_at !== null && Date.parse(revoked_at) <= Date.now();
}

export function Keys(): ReactElement {
  const keys = useRead(["keys"], (client) => client.keys.list(), 10_000);
  const { scopes = [], key_id: ownId } = useSession().data ?? {};
  const [secret, setSecret] = useState("");
  return (
    <>
      <PageHead title="Keys" about="Give each program a key of its own, with no more scopes than it needs." />
      <Card title="Create a key">
        <Form
          submit="Create key"
          act={async (client, field) =>
            setSecret(
              (await client.keys.create({ name: field("label"), scopes: scopes.filter((scope) => field(scope)) }))
                .api_key,
            )
          }
        >
          <Field label="Name" name="label" placeholder="Trading bot" required />
          <fieldset className="row checks" aria-label="Scopes">
            {scopes.map((scope) => (
              <label key={scope}>
                <input type="checkbox" name={scope} defaultChecked={scope === "read"} /> {scope}
              </label>
            ))}
          </fieldset>
        </Form>
      </Card>
      {secret && <Secret name="The new key" text={secret} />}
      <Card title="Your keys">
        <Loaded query={keys} empty="You have no keys.">
          {(rows) => (
            <Table
              label="Your keys"
              rows={rows}
              keyOf={({ key_id }) => key_id}
              columns={{
                Name: ({ name, key_id }) => (
                  <span>
                    {name} {key_id === ownId && <Badge>signed in</Badge>}
                  </span>
                ),
                Key: ({ prefix }) => <code>{prefix}…</code>,
                Scopes: (key) => key.scopes.join(", "),
                "Last used": ({ last_used_at }) => when(last_used_at),
                State: (key) => (
                  <Badge tone={key.revoked_at ? "warn" : "up"}>
                    {isEnded(key) ? "revoked" : key.revoked_at ? `ends ${when(key.revoked_at)}` : "active"}
                  </Badge>
                ),
                Actions: (key) =>
                  !isEnded(key) && (
                    <span className="row">
                      <Action
                        confirm="End it in an hour?"
                        act={async (client) =>
                          setSecret((await client.keys.rotate(key.key_id, { graceSec: GRACE_SEC })).api_key)
                        }
                      >
                        Rotate
                      </Action>
                      <Action confirm="Revoke it now?" act={(client) => client.keys.revoke(key.key_id)}>
                        Revoke
                      </Action>
                    </span>
                  ),
              }}
            />
          )}
        </Loaded>
      </Card>
    </>
  );
}
