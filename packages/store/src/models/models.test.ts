import { parseSpec, recipeOf } from "@tickweave/spec";
import { needsPostgres, PostgresServer } from "@tickweave/testkit";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { openPostgresStore, type Store } from "../index.ts";

const at = (sec) => new Date(1_700_000_000_000 + sec * 1000);
const author = { actor: "test", requestId: null, at: at(0) };
const spec = parseSpec({});
const draft = (id, automatic = false) => ({
  id,
  name: null,
  automatic,
  recipe: recipeOf(spec, { type: "gbt" }),
  data: {},
});

describe("models in Postgres", () => {
  const isThere = needsPostgres();
  let postgres: PostgresServer;
  let store: Store;
  beforeAll(async () => {
    if (!isThere) return;
    postgres = await PostgresServer.start();
    store = await openPostgresStore(await postgres.newDatabase());
    for (const id of ["a", "b"])
      await store.tenants.create(
        { id, name: id, plan: "default", limits: {} },
        { id, name: id, hash: id, prefix: id, scopes: [] },
        author,
      );
  });
  afterAll(() => store?.close().then(() => postgres.stop()));
  const claim = (sec) => store.trainings.claim(at(sec), at(sec + 30));

  it("a tenant has one job running, and a lapsed lease passes to another worker, which alone may finish", async () => {
    await store.models.add("a", [draft("a1"), draft("a2")], null, author);
    await store.models.add("b", [draft("b1")], null, author);
    const jobs = (await Promise.all([1, 1, 1, 1].map(claim))).filter(Boolean);
    expect(jobs.map(({ model }) => model.id).sort()).toEqual(["a1", "b1"]);
    await store.models.delete("a", "a2", author);
    await store.models.delete("b", "b1", author);
    const [stale, fresh] = [jobs.find(({ model }) => model.id === "a1"), await claim(31)];
    expect([fresh.model.id, fresh.model.attempts, await store.trainings.update(stale, { progress: 1 })]).toEqual([
      "a1",
      2,
      false,
    ]);
    for (const job of [stale, fresh])
      await store.trainings.finish(job, { checkpoint: { report: { skill: 0 } }, comparison: null }, null, at(32));
    expect(await store.models.get("a", "a1")).toMatchObject({ state: "done", version: 1, lastVersion: 1 });
  });

  it("the best five and the one in use are kept", async () => {
    const kept = async () => (await store.models.get("a", "a1")).versions.map(({ version }) => version);
    for (const skill of [0.2, 0.6, 0.1, 0.5, 0.4, 0.3, 0.05]) {
      await store.models.train("a", "a1", author);
      await store.trainings.finish(
        await claim(40),
        { checkpoint: { report: { skill } }, comparison: { against: 1, is_better: false } },
        1,
        at(40),
      );
    }
    expect(await kept()).toEqual([3, 5, 6, 7, 2, 1]);
    for (const version of [7, 5, 3]) await store.models.promote("a", "a1", version, author);
    expect(await kept()).toEqual([3, 5, 6, 7, 2]);
    for (const _ of [1, 2]) await store.models.rollBack("a", "a1", author);
    expect((await store.models.get("a", "a1")).version).toBe(7);
  });

  it("automatic models that no stream uses are not trained, make room, and expire", async () => {
    const ids = async () => (await store.models.list("b", 0, 10)).map(({ id }) => id);
    await store.models.add("b", [draft("used", true), draft("spare", true)], 2, author);
    expect(await claim(50)).toBe(null);
    await store.streams.create("b", { id: "s", spec, modelIds: { m: "used" }, maxStreams: null }, author);
    await store.models.add("b", [draft("new", true)], 2, author);
    expect(await ids()).toEqual(["used", "new"]);
    await store.trainings.sweep(at(1e6), at(1));
    expect(await ids()).toEqual(["used"]);
  });

  it("a track keeps its latest predictions, and outlives its stream only as a model's last", async () => {
    const tracks = [
      ["own", null],
      ["stored", "used"],
    ].map(([id, modelId]) => ({ id, modelId, tenantId: "b", streamId: "s", name: id, symbol: "X", definition: {} }));
    const made = tracks.flatMap(({ id }) =>
      [1, 2, 3, 4, 5].map((ts) => ({
        trackId: id,
        ts,
        bar: ts,
        version: 1,
        deviation: 1,
        inputs: [],
        prediction: [],
        score: {},
      })),
    );
    const held = () =>
      Promise.all(tracks.map(async ({ id }) => (await store.predictions.latest(id, 9)).map(({ ts }) => ts)));
    await store.predictions.add(tracks, made, [], at(0));
    await store.predictions.sweep(3, at(-1));
    expect(await held()).toEqual([
      [3, 4, 5],
      [3, 4, 5],
    ]);
    await store.streams.delete("b", "s", author);
    await store.predictions.sweep(3, at(-1));
    expect(await held()).toEqual([[], [3, 4, 5]]);
    await store.predictions.sweep(3, at(1));
    expect(await held()).toEqual([[], []]);
  });

  it("stores the predictions of a model whose feature has a name that Postgres cannot decode", async () => {
    const field = "raw_data.tokens.\0";
    const [definition, score] = [{ features: [{ field }] }, { variable_weights: { [field]: 1 } }];
    const track = { id: "odd", modelId: null, tenantId: "a", streamId: "odd", name: "m", symbol: "X", definition };
    const made = { trackId: "odd", ts: 1, bar: 1, version: 1, deviation: 1, inputs: [], prediction: [], score };
    await store.streams.create("a", { id: "odd", spec, maxStreams: null }, author);
    await store.predictions.add([track], [made], [], at(0));
    expect(await store.predictions.track("a", { streamId: "odd", symbol: "X" })).toMatchObject(track);
    expect(await store.predictions.latest("odd", 9)).toMatchObject([made]);
  });
});
