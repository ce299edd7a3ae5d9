import type { Usage } from "@tickweave/sdk";
import type { ReactElement } from "react";
import { useRead } from "../data.ts";
import { amount } from "../format.ts";
import { Card, Empty, Figures, Loaded, PageHead, Table } from "../parts/surfaces.tsx";

type Day = Usage["days"][number];

const MEASURES: Readonly<Record<string, (day: Day) => number>> = {
  "Stream hours": ({ stream_seconds }) => Math.round(stream_seconds / 36) / 100,
  Events: ({ events }) => events,
  Deliveries: ({ deliveries }) => deliveries,
  Megabytes: ({ bytes }) => Math.round(bytes / 1e4) / 100,
  "Language tokens": ({ llm_tokens }) => llm_tokens,
};

function eachMeasure<Value>(make: (read: (day: Day) => number) => Value): Record<string, Value> {
  return Object.fromEntries(Object.entries(MEASURES).map(([name, read]) => [name, make(read)]));
}

export function UsagePage(): ReactElement {
  const usage = useRead(["usage"], ({ account }) => account.usage(), 10_000);
  return (
    <>
      <PageHead title="Usage" about="The last 30 days, and what your plan allows." />
      <Loaded query={usage}>
        {({ days, limits }) => (
          <>
            <Card title="Totals">
              <Figures items={eachMeasure((read) => amount(days.reduce((sum, day) => sum + read(day), 0)))} />
            </Card>
            <Card title="By day">
              {days.length === 0 ? (
                <Empty>Nothing has been used yet.</Empty>
              ) : (
                <Table
                  label="Usage by day"
                  rows={days.toReversed()}
                  keyOf={({ day }) => day}
                  columns={{ Day: ({ day }) => day, ...eachMeasure((read) => (day: Day) => amount(read(day))) }}
                />
              )}
            </Card>
            <Card title="Plan limits">
              <ul className="lines spread">
                {Object.entries(limits).map(([name, limit]) => (
                  <li key={name}>
                    <span className="muted">{name.replaceAll("_", " ")}</span>
                    {limit === null ? "no limit" : amount(limit)}
                  </li>
                ))}
              </ul>
            </Card>
          </>
        )}
      </Loaded>
    </>
  );
}
