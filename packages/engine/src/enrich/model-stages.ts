import {
  type Basis,
  type FeatureSet,
  featureSet,
  forgetRecord,
  type Sample,
  type SamplerState,
  Scorer,
  type ScorerState,
  type Served,
  type Step,
  type Surroundings,
  sample,
  startSampler,
} from "@tickweave/models";
import {
  type CandleEvent,
  type Definition,
  definitionOf,
  inScoringOrder,
  learnsOnline,
  type ModelSpec,
  type StreamSpec,
  stepsOf,
  valueAt,
} from "@tickweave/spec";
import type { Passing } from "../outlet/transform.ts";
import { barOf } from "./bars.ts";
import { type SavedStage, Stage, saveAll } from "./stage.ts";

const CANDLES_FOR_A_MODEL = 500;

/** Whoever runs an engine holds its models' checkpoints, and may swap one between any two windows. */
export interface ModelHost {
  served(name: string, endMs: number): Served;
  /** Told of each window that a model has all of its inputs for. */
  stepped?(name: string, symbol: string, sample: Sample, step: Step): void;
}

interface SavedModel {
  /** The state is good for this alone. */
  readonly key: string;
  readonly sampler: SamplerState;
  readonly scorer: ScorerState;
}

export interface SavedModels {
  /** By interval. The stream's own is "". */
  readonly featureSets: Record<string, SavedStage<FeatureSet>>;
  readonly stages: Record<string, SavedModel>;
}

class ModelStage {
  readonly definition: Definition;
  sampler: SamplerState;
  scorer: Scorer;
  private readonly key: string;

  constructor(
    readonly options: ModelSpec,
    saved: SavedModel | undefined,
  ) {
    this.definition = definitionOf(options);
    this.key = JSON.stringify([this.definition, options.model_id, learnsOnline(options)]);
    const kept = saved?.key === this.key ? saved : undefined;
    this.sampler = kept?.sampler ?? startSampler(this.definition);
    this.scorer = new Scorer(this.definition, kept?.scorer);
  }

  get isCold(): boolean {
    return this.sampler.bars === 0;
  }

  save(): SavedModel {
    return { key: this.key, sampler: this.sampler, scorer: this.scorer.state };
  }
}

/** One symbol's models, and the standard features that they, or another symbol's, read. */
export class ModelStages {
  /** The enricher advances these. */
  readonly featureSets = new Map<string, Stage<FeatureSet>>();
  /** The symbol's latest window. */
  event: CandleEvent | null = null;
  private readonly stages: ReadonlyMap<string, ModelStage>;

  constructor(
    { models }: StreamSpec,
    private readonly symbol: string,
    saved?: SavedModels,
  ) {
    this.stages = new Map(
      inScoringOrder(models).map(([name, model]) => [name, new ModelStage(model, saved?.stages[name])]),
    );
    const features = [...this.stages.values()].flatMap(({ definition }) => definition.features);
    const intervals = features.flatMap((feature) => ((feature.symbol ?? symbol) === symbol && feature.interval) || []);
    for (const interval of ["", ...intervals]) {
      const plan = { calculation: featureSet, options: {}, isSlow: interval !== "" };
      this.featureSets.set(interval, new Stage(plan, saved?.featureSets[interval]));
    }
  }

  /** The candles that would warm the cold models up. */
  get memory(): number {
    return [...this.stages.values()].some(({ isCold }) => isCold) ? CANDLES_FOR_A_MODEL : 0;
  }

  /** The cold models go on from where those of `rehearsal` have got to. Their live record starts here. */
  adopt(rehearsal: ModelStages | undefined): void {
    for (const [name, stage] of this.stages) {
      const rehearsed = rehearsal?.stages.get(name);
      if (!stage.isCold || !rehearsed) continue;
      forgetRecord(rehearsed.scorer.state);
      stage.sampler = rehearsed.sampler;
      stage.scorer = rehearsed.scorer;
    }
  }

  score({ event, start, end }: Passing, host: ModelHost, modelsOf: (symbol: string) => ModelStages | undefined): void {
    const bar = barOf(start, event);
    const of = (symbol: string | undefined): ModelStages | undefined => (symbol ? modelsOf(symbol) : this);
    const around: Surroundings = {
      featureSet: ({ symbol, interval = "" }) => of(symbol)?.featureSets.get(interval)?.value ?? null,
      field({ symbol, field = "" }) {
        const [steps, holder] = [stepsOf(field), symbol ? modelsOf(symbol)?.event : event];
        const score = steps[0] === "models" ? event.models[steps[1] ?? ""] : undefined;
        const value = score?.ready === false ? null : valueAt(holder, steps);
        return typeof value === "number" ? value : null;
      },
    };
    for (const [name, stage] of this.stages) {
      const taken = bar && sample(stage.sampler, stage.definition, bar, end, around);
      const step = stage.scorer.step(taken, this.basisOf(name, stage, event, host, end));
      event.models[name] = stage.scorer.state.score;
      if (taken) host.stepped?.(name, this.symbol, taken, step);
    }
  }

  private basisOf(
    name: string,
    { options, definition }: ModelStage,
    event: CandleEvent,
    host: ModelHost,
    end: number,
  ): Basis {
    if (learnsOnline(options)) return "online";
    if (definition.members.length > 0)
      return { members: definition.members.map((member) => [member, event.models[member]]) };
    const served = host.served(name, end);
    const own = "fitted" in served ? served.fitted.recipe.symbols[0] : undefined;
    if (own === undefined || own === this.symbol) return served;
    if (definition.scaling === "minmax")
      return { reason: `Its min-max bounds are those of ${own}, so it scores no other symbol.` };
    const isSecond = definition.features.some(({ symbol }) => symbol === this.symbol);
    return isSecond ? { reason: `It reads ${this.symbol} to score ${own}.` } : served;
  }

  save(): SavedModels {
    return { featureSets: saveAll(this.featureSets), stages: saveAll(this.stages) };
  }
}
