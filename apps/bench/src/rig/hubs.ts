import { ok } from "node:assert";
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Tokens } from "@tickweave/auth";
import { systemClock } from "@tickweave/clock";
import { findProgram, freePort, type Launched, until } from "@tickweave/testkit";
import { Deployment } from "./deployment.ts";
import { PROBED } from "./meter.ts";
import { Missing, peerFile, type Rig } from "./rig.ts";
import { sampleEvent } from "./sample-event.ts";

const NCHAN_MODULE = "/usr/lib/nginx/modules/ngx_nchan_module.so";

/** A server that sends one stream's events to every socket. */
export interface Hub {
  readonly server: Launched;
  /** Every process whose time counts. */
  readonly pids: readonly number[];
  /** The address of one more client. Tickweave's resumes after the event `seq`. */
  address(seq: number): Promise<string>;
  /** Publishes the events after `seq`, all at one instant. */
  publish(seq: number, count: number): Promise<void>;
}

const EVENT = sampleEvent();

function eventsAfter(seq: number, count: number): string[] {
  return Array.from({ length: count }, (_, index) => JSON.stringify({ ...EVENT, seq: seq + 1 + index }));
}

/** A broker and Redis. The benchmark appends as a worker does, and each client has a token of its own. */
async function tickweave(rig: Rig): Promise<Hub> {
  const deployment = await Deployment.start(rig);
  const [server, api, log] = await Promise.all([deployment.role("broker"), deployment.role("api"), deployment.log()]);
  const { id: tenantId, client } = await deployment.tenant(api);
  const [{ stream_id: streamId }, [key]] = await Promise.all([client.streams.create({}), client.keys.list()]);
  await api.end();
  const lease = await log.streams.claim(streamId, { worker: "bench" });
  ok(lease && key);
  const tokens = new Tokens({ format: "jwt", secrets: [deployment.secret] }, systemClock);
  let ttlSec = 3600;
  return {
    server,
    pids: [server.pid, deployment.redis.pid],
    async address(seq: number): Promise<string> {
      const token = await tokens.issue({ tenantId, streamId, keyId: key.key_id, generation: 0 }, ttlSec++);
      return `${server.wsUrl}/ws/${streamId}?token=${token}&cursor=${lease.epoch}-${seq}`;
    },
    async publish(seq: number, count: number): Promise<void> {
      const entries = eventsAfter(seq, count).map((json) => ({ lane: 0, ts: Date.now(), json }));
      ok(await log.streams.append(streamId, { epoch: lease.epoch, firstSeq: seq + 1, entries }));
    },
  };
}

/** A peer takes events by HTTP, one on each line. */
async function peer(path: string, start: (port: string) => Launched | Promise<Launched>): Promise<Hub> {
  const port = await freePort();
  const server = await start(String(port));
  const url = `http://127.0.0.1:${port}/publish`;
  await until("the peer to start", () => fetch(url).catch(() => ok(server.child.exitCode === null, server.stderr)));
  return {
    server,
    pids: [server.pid],
    address: async () => `ws://127.0.0.1:${port}${path}`,
    publish: async (seq, count) =>
      ok((await fetch(url, { method: "POST", body: eventsAfter(seq, count).join("\n") })).ok),
  };
}

async function nchan(rig: Rig, port: string): Promise<Launched> {
  const nginx = findProgram("nginx", "/usr/sbin");
  if (!nginx || !existsSync(NCHAN_MODULE)) throw new Missing("install nginx and libnginx-mod-nchan");
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${rig.folder};`,
  );
  const config = `load_module ${NCHAN_MODULE};
    daemon off; master_process off; pid ${rig.folder}/pid;
    events { worker_connections 16384; }
    http {
      access_log off; ${scratch.join(" ")}
      server {
        listen 127.0.0.1:${port} backlog=65535;
        location = /publish { nchan_publisher; nchan_channel_id stream; }
        location = /ws { nchan_subscriber websocket; nchan_channel_id stream; }
      }
    }`;
  await writeFile(join(rig.folder, "nginx.conf"), config);
  return rig.launch(nginx, ["-e", "stderr", "-c", join(rig.folder, "nginx.conf")]);
}

export const HUBS = {
  Tickweave: tickweave,
  "Socket.IO": (rig) =>
    peer("/socket.io/?EIO=4&transport=websocket", (port) => {
      peerFile("node_modules/socket.io");
      return rig.launch(process.execPath, [peerFile("socket-io.mjs"), port], PROBED);
    }),
  ws: (rig) => peer("/ws", (port) => rig.launch(process.execPath, [peerFile("ws.mjs"), port], PROBED)),
  Nchan: (rig) => peer("/ws", (port) => nchan(rig, port)),
  Bun: (rig) =>
    peer("/ws", (port) => {
      const bun = peerFile(`node_modules/@oven/bun-linux-${process.arch.replace("arm64", "aarch64")}/bin/bun`);
      return rig.launch(bun, ["--no-install", peerFile("bun.mjs"), port], { env: { DO_NOT_TRACK: "1" } });
    }),
} satisfies Record<string, (rig: Rig) => Promise<Hub>>;
