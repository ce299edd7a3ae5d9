import type { ReactElement } from "react";
import { useSession } from "../data.ts";
import { Loaded } from "../parts/surfaces.tsx";
import { Shell } from "./shell.tsx";
import { SignIn } from "./sign-in.tsx";

export function Gate({ linkFault }: { linkFault: string | null }): ReactElement {
  const session = useSession();
  if (session.data) return <Shell session={session.data} />;
  // Too many wrong keys from an address are answered with 429, and a right one still works.
  if (session.data === null || Object(session.error).status === 429) return <SignIn linkFault={linkFault} />;
  return (
    <main className="alone">
      <div className="card">
        <h1>Tickweave</h1>
        <Loaded query={session}>{() => null}</Loaded>
        {session.error && (
          <button type="button" onClick={() => session.refetch()}>
            Try again
          </button>
        )}
      </div>
    </main>
  );
}
