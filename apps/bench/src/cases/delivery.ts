import { setTimeout as pause } from "node:timers/promises";
import type { Case, Figures } from "../case.ts";
import { Crowd } from "../crowd/crowd.ts";
import { HUBS, type Hub } from "../rig/hubs.ts";
import { monotonicMs, residentKb, settled, spentOn } from "../rig/meter.ts";
import type { Rig } from "../rig/rig.ts";
import { sum } from "../statistics.ts";

const CPU = "CPU per delivery, µs";
const P99 = "p99, ms";
const MEMORY = "Memory per idle socket, KB";

interface Pace {
  readonly sockets: number;
  readonly atOnce: number;
  readonly everyMs: number;
  readonly warmUps: number;
  readonly times: number;
}

async function deliver(hub: Hub, crowd: Crowd, { sockets, atOnce, everyMs, warmUps, times }: Pace): Promise<Figures> {
  const sentAtMs = [0];
  const publish = async (count: number): Promise<void> => {
    for (let time = 0; time < count; time++) {
      const [seq, next] = [sentAtMs.length - 1, pause(everyMs)];
      sentAtMs.push(...new Array<number>(atOnce).fill(monotonicMs()));
      await hub.publish(seq, atOnce);
      await next;
      await crowd.order({ type: "reach", seq: seq + atOnce });
    }
  };
  await publish(warmUps);
  await crowd.order({ type: "delays", sentAtMs });
  const { cpuMs } = await spentOn(hub.pids, () => publish(times));
  const [p50 = 0, p99 = 0] = await crowd.order({ type: "delays", sentAtMs });
  return { [CPU]: (sum(cpuMs) * 1000) / (sockets * atOnce * times), "p50, ms": p50, [P99]: p99 };
}

async function restingKb({ server }: Hub, rig: Rig): Promise<number> {
  await pause(rig.size(1000, 0));
  if (server.child.connected) await settled(server);
  await pause(rig.size(1000, 0));
  return residentKb(server.pid);
}

function against(
  subjects: readonly (keyof typeof HUBS)[],
  trial: (hub: Hub, crowd: Crowd, rig: Rig) => Promise<Figures>,
): Case["trials"] {
  return Object.fromEntries(
    subjects.map((subject) => [subject, async (rig: Rig) => trial(await HUBS[subject](rig), new Crowd(rig), rig)]),
  );
}

export const fanOut: Case = {
  title: "10,000 sockets, one event a second",
  trials: against(["Tickweave", "Socket.IO", "ws", "Nchan", "Bun"], async (hub, crowd, rig) => {
    const sockets = rig.size(10_000, 20);
    const emptyKb = await restingKb(hub, rig);
    await crowd.gather(hub, sockets);
    const memory = ((await restingKb(hub, rig)) - emptyKb) / sockets;
    return {
      ...(await deliver(hub, crowd, { sockets, atOnce: 1, everyMs: rig.size(1000, 10), warmUps: 3, times: 10 })),
      [MEMORY]: memory,
    };
  }),
  targets: [
    { figure: CPU, peer: "Socket.IO", atMost: 0.55 },
    { figure: CPU, peer: "Nchan", atMost: 1.1 },
    { figure: CPU, peer: "Bun" },
    { figure: P99, peer: "Socket.IO", atMost: 0.7 },
    { figure: MEMORY, atMost: 12 },
    { figure: MEMORY, peer: "Socket.IO", atMost: 0.5 },
  ],
};

export const burst: Case = {
  title: "1,000 sockets, 10 events at the same instant",
  trials: against(["Tickweave", "Socket.IO", "ws", "Bun"], async (hub, crowd, rig) => {
    const sockets = rig.size(1000, 20);
    await crowd.gather(hub, sockets);
    return deliver(hub, crowd, { sockets, atOnce: 10, everyMs: rig.size(250, 10), warmUps: 8, times: 24 });
  }),
  targets: [
    { figure: CPU, peer: "Socket.IO", atMost: 0.15 },
    { figure: CPU, peer: "Bun", atMost: 2 },
  ],
};

export const resume: Case = {
  title: "10,000 clients resume by cursor at once",
  trials: against(["Tickweave"], async (hub, crowd, rig) => {
    const [sockets, missed] = [rig.size(10_000, 40), 20];
    await crowd.gather(hub, sockets);
    await hub.publish(0, 1);
    await crowd.order({ type: "reach", seq: 1 });
    await crowd.order({ type: "leave" });
    await hub.publish(1, missed);
    const seqs = Array.from({ length: sockets }, (_, index) => 1 + (index % missed));
    const places = await Promise.all(seqs.map(async (seq) => ({ address: await hub.address(seq), seq })));
    const { cpuMs, wallMs } = await spentOn(hub.pids, async () => {
      await Promise.all([
        crowd.order({ type: "join", places, atOnce: sockets }),
        pause(rig.size(500, 5)).then(() => hub.publish(1 + missed, 1)),
      ]);
      await crowd.order({ type: "reach", seq: 2 + missed });
    });
    return { "Until all have every event, s": wallMs / 1000, "CPU per client, µs": (sum(cpuMs) * 1000) / sockets };
  }),
  targets: [],
};
