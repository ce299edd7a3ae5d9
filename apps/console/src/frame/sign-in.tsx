import { useQueryClient } from "@tanstack/react-query";
import { Tickweave } from "@tickweave/sdk";
import type { ReactElement } from "react";
import { Field, Form } from "../parts/controls.tsx";
import { Fault } from "../parts/surfaces.tsx";

/** Spends the code in a sign-in link, and takes it out of the address. Gives the fault, if any. */
export async function signInByLink(): Promise<string | null> {
  const [, code] = /^#sign-in=(\w+)/.exec(location.hash) ?? [];
  if (!code) return null;
  history.replaceState(null, "", "/");
  const fault =
    "That link was used already, or is over an hour old. Sign in with a key, or start the server again for another.";
  return new Tickweave({ apiKey: code }).account.signIn().then(
    () => null,
    () => fault,
  );
}

export function SignIn({ linkFault }: { linkFault: string | null }): ReactElement {
  const cache = useQueryClient();
  const signIn = async (apiKey: string): Promise<void> => {
    const session = await new Tickweave({ apiKey }).account.signIn().catch((error: unknown) => {
      throw Object(error).status === 401 ? new Error("That key is not known, or was revoked. Copy it again.") : error;
    });
    cache.removeQueries({ predicate: ({ queryKey }) => queryKey[0] !== "session" });
    cache.setQueryData(["session"], session);
  };
  return (
    <main className="alone">
      <div className="card">
        <img src="/console/icon.svg" alt="" width={44} height={44} />
        <h1>Sign in to Tickweave</h1>
        <p className="muted">Time-aligned market events from a sentence.</p>
        <Fault error={linkFault} />
        <Form submit="Sign in" className="stack" act={(_, field) => signIn(field("key"))}>
          <Field label="API key" name="key" type="password" placeholder="tw_…" required autoFocus />
        </Form>
        <p className="muted small">
          On your own server it is in <code>.tickweave/credentials.json</code>. This browser does not store it.
        </p>
      </div>
    </main>
  );
}
