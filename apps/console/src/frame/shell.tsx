import type { Session } from "@tickweave/sdk";
import { Component, type ReactElement, type ReactNode, useSyncExternalStore } from "react";
import { Home } from "../pages/home.tsx";
import { Keys } from "../pages/keys.tsx";
import { ModelPage } from "../pages/model.tsx";
import { Models } from "../pages/models.tsx";
import { StreamPage } from "../pages/stream.tsx";
import { UsagePage } from "../pages/usage.tsx";
import { Webhooks } from "../pages/webhooks.tsx";
import { Action } from "../parts/controls.tsx";
import { Badge, Fault, PageHead } from "../parts/surfaces.tsx";
import { chooseTheme, useTheme } from "./theme.ts";

const SECTIONS = new Map<string, { name: string; page: (id: string | undefined) => ReactElement }>([
  ["streams", { name: "Streams", page: (id) => (id ? <StreamPage id={id} /> : <Home />) }],
  ["models", { name: "Models", page: (id) => (id ? <ModelPage id={id} /> : <Models />) }],
  ["webhooks", { name: "Webhooks", page: () => <Webhooks /> }],
  ["keys", { name: "Keys", page: () => <Keys /> }],
  ["usage", { name: "Usage", page: () => <UsagePage /> }],
]);

function onHashChange(listener: () => void): () => void {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

/** A page that cannot be drawn leaves the rest of the console working. */
class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    return this.state.error ? (
      <Fault error={`This page cannot be shown (${this.state.error.message}). Reload it.`} />
    ) : (
      this.props.children
    );
  }
}

export function Shell({ session }: { session: Session }): ReactElement {
  const hash = useSyncExternalStore(onHashChange, () => location.hash);
  const [, section = "streams", id] = /^#\/(\w+)(?:\/([\w-]+))?/.exec(hash) ?? [];
  const other = useTheme() === "dark" ? "light" : "dark";
  return (
    <>
      <header className="top">
        <a className="brand" href="#/streams">
          <img src="/console/icon.svg" alt="" width={26} height={26} />
          Tickweave
        </a>
        <nav aria-label="Sections">
          {[...SECTIONS].map(([path, { name }]) => (
            <a key={path} href={`#/${path}`} aria-current={path === section ? "page" : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <div className="row">
          {session.simulated && <Badge tone="warn">Demo data</Badge>}
          <span className="muted tenant">{session.name}</span>
          <button type="button" aria-label={`Use the ${other} theme`} onClick={() => chooseTheme(other)}>
            ◐
          </button>
          {session.key_id && (
            <Action act={({ account }) => account.signOut().then(() => location.reload())}>Sign out</Action>
          )}
        </div>
      </header>
      <main>
        <Boundary key={hash}>
          {SECTIONS.get(section)?.page(id) ?? <PageHead title="There is no such page" about="Choose one above." />}
        </Boundary>
      </main>
      <footer>
        <span>Times are UTC. Nothing here is investment advice.</span>
        <a href="/docs">API reference</a>
        <a href="https://www.tradingview.com/" rel="noreferrer">
          Charts by TradingView Lightweight Charts™
        </a>
      </footer>
    </>
  );
}
