import { createApi, createOperations } from "@tickweave/api";
import { ClientAddresses, newId, Plans, Tokens, Vault } from "@tickweave/auth";
import { Broker } from "@tickweave/broker";
import { type Clock, repeat } from "@tickweave/clock";
import { History } from "@tickweave/history";
import { Interpreter } from "@tickweave/language";
import type { Log } from "@tickweave/log";
import { demoSources, LiveSources } from "@tickweave/sources";
import { messageOf } from "@tickweave/spec";
import { type Store, UsageMeter } from "@tickweave/store";
import { Worker } from "@tickweave/worker";
import type { Logger } from "pino";
import { collectDefaultMetrics, Registry } from "prom-client";
import type { Settings } from "../settings/schema.ts";
import { VERSION } from "../version.ts";
import { localHost, wsBaseOf } from "./addresses.ts";
import { openOwnLog, openRedis, openStore } from "./backends.ts";
import { secretsOf, writeCredentials } from "./credentials.ts";
import { DataDir } from "./data-dir.ts";
import { Port } from "./port.ts";
import { sweepHistory } from "./retention.ts";

const USAGE_EVERY_MS = 5000;

export interface Surroundings {
  readonly clock: Clock;
  readonly logger: Logger;
}

export interface Server {
  readonly url: string;
  /** Where this process takes sockets; null without the broker role. */
  readonly wsUrl: string | null;
  /** Rejects when the server cannot go on. It never resolves. */
  readonly failure: Promise<never>;
  stop(): Promise<void>;
}

interface Parts extends Surroundings {
  readonly store: Store;
  readonly log: Log;
  readonly dataDir: DataDir;
  readonly apiPort: Port;
  readonly wsPort: Port | null;
  readonly url: string;
  onStop(step: () => unknown): void;
}

async function startRoles(
  settings: Settings,
  { clock, logger, store, log, dataDir, apiPort, wsPort, url, onStop }: Parts,
): Promise<void> {
  const { roles } = settings;
  const { secret, adminKey } = await secretsOf(settings, dataDir);
  const plans = new Plans(settings.plans, settings.max_streams);
  const tokens = new Tokens({ format: settings.tokens.format, secrets: [secret, ...settings.previous_secrets] }, clock);
  const vault = new Vault([secret, ...settings.previous_secrets]);
  const sources = settings.demo
    ? demoSources(clock)
    : new LiveSources(settings, {
        clock,
        ledger: store.usage,
        turns: log.turns,
        unseal: (tenantId, source) => vault.openHeaders(tenantId, source),
      });
  const usage = new UsageMeter(store.usage);
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const id = newId();
  const history = new History({ id, clock, log, store, sources, collect: settings.collect });
  const shared = {
    id,
    history,
    recordings: store.recordings,
    trainings: store.trainings,
    predictions: store.predictions,
    clock,
    logger,
    log,
    store,
    fleet: store.fleet,
    plans,
    tokens,
    sources,
    usage,
    registry,
    addresses: new ClientAddresses(settings.trusted_proxies),
  };

  onStop(() => usage.flush(clock.now()));
  onStop(
    repeat(
      clock,
      USAGE_EVERY_MS,
      () => usage.flush(clock.now()),
      (error) => logger.warn(`Usage is kept to be written later: ${messageOf(error)}`),
    ),
  );
  if (roles.includes("api")) await writeCredentials(settings, store, dataDir, url, adminKey, new Date(clock.now()));
  for (const plan of await store.tenants.plansInUse()) {
    if (!plans.names.includes(plan))
      logger.warn({ plan }, "Tenants are on a plan that the config lacks, and get the default plan's limits");
  }

  const anonymous = settings.anonymous ? { origins: settings.cors_origins } : null;
  const broker = wsPort && new Broker({ ...shared, anonymous, maxSockets: settings.max_sockets });
  onStop(() => Promise.all([apiPort.close(clock), wsPort?.close(clock), broker?.stop()]));
  if (roles.includes("worker")) {
    const { default_exchanges: defaultExchanges, failback_sec, lease_sec, worker_capacity: capacity } = settings;
    const worker = new Worker({
      ...shared,
      settings: {
        ...{ defaultExchanges, capacity, failbackMs: failback_sec * 1000, leaseMs: lease_sec * 1000 },
        trainingThreads: settings.models.training_threads,
      },
    });
    onStop(() => worker.stop());
    await worker.start();
    const collector = history.collector((message) => logger.warn(message));
    onStop(() => collector.stop());
    collector.start();
    onStop(sweepHistory(settings, store, clock, logger));
  }

  const wsBase = (hostname: string): string => wsBaseOf(settings, wsPort?.number ?? settings.ws_port, hostname);
  const apiSettings = {
    version: VERSION,
    adminKey,
    anonymous: settings.anonymous,
    tokenTtlSec: settings.tokens.ttl_sec,
    defaultExchange: settings.default_exchanges[0] ?? "",
    defaultExchanges: settings.default_exchanges,
    corsOrigins: settings.cors_origins,
    wsBase,
  };
  const interpreter = new Interpreter({ clock, llm: settings.llm, topCoins: (count) => sources.topCoins(count) });
  const request = (roles.includes("api") ? createApi : createOperations)({
    ...shared,
    vault,
    interpreter,
    settings: apiSettings,
  });
  for (const port of new Set([apiPort, wsPort])) {
    port?.serve({ request, upgrade: broker?.upgrade.bind(broker) }, (error) =>
      logger.error({ err: error }, "A connection could not be accepted"),
    );
  }
}

/** Starts the roles that the settings name. What a failed start has opened is closed again. */
export async function startServer(settings: Settings, { clock, logger }: Surroundings): Promise<Server> {
  const steps: (() => unknown)[] = [];
  const stop = async (): Promise<void> => {
    for (const step of steps.splice(0).reverse())
      await Promise.resolve()
        .then(step)
        .catch((error) => logger.warn(`A step of the shutdown failed: ${messageOf(error)}`));
  };
  const owned = <Part extends { close(clock: Clock): unknown }>(part: Part): Part => {
    steps.push(() => part.close(clock));
    return part;
  };
  let fail: (error: Error) => void = () => {};
  const failure = new Promise<never>((_, reject) => {
    fail = reject;
  });
  failure.catch(() => {});

  try {
    const { host, port, ws_port, redis_url } = settings;
    const dataDir = new DataDir(settings.data_dir);
    const apiPort = owned(await Port.open(host, port, "--port"));
    const isOnePort = ws_port === port && port !== 0;
    const wsPort = !settings.roles.includes("broker")
      ? null
      : isOnePort
        ? apiPort
        : owned(await Port.open(host, ws_port, "--ws-port"));
    const redis = redis_url ? owned(await openRedis(redis_url, clock, logger)) : null;
    const store = owned(await openStore(settings, dataDir, fail));
    // This comes after the store, whose lock keeps a second process from taking the saved log.
    const log = redis ?? owned(await openOwnLog(dataDir, clock, logger));
    const url = `http://${localHost(settings)}:${apiPort.number}`;
    await startRoles(settings, {
      clock,
      logger,
      store,
      log,
      dataDir,
      apiPort,
      wsPort,
      url,
      onStop: (step) => steps.push(step),
    });
    return { url, wsUrl: wsPort && `ws://${localHost(settings)}:${wsPort.number}`, failure, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
