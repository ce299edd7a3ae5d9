import { cpus, totalmem } from "node:os";
import { Argument, Command } from "commander";
import { CASES } from "./cases/index.ts";
import { report } from "./report.ts";
import { runRounds } from "./rounds.ts";

const command = new Command("npm run bench --")
  .description("Measures the built server beside its peers, on loopback. It needs Linux, Redis and Postgres.")
  .addArgument(new Argument("[cases...]", "the cases to run (default: all)").choices(Object.keys(CASES)))
  .option("--rounds <count>", "how often to run each", "3")
  .option("--tiny", "only check that the cases work")
  .parse();
const { rounds, tiny = false } = command.opts<{ rounds: string; tiny?: boolean }>();
if (!/^[1-9]\d?$/.test(rounds)) command.error("Give --rounds a number from 1 to 99.", { exitCode: 2 });

console.log(
  `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}. Median (lowest–highest) of ${rounds}.\n`,
);
for (const [name, each] of Object.entries(CASES)) {
  if (command.args.length > 0 && !command.args.includes(name)) continue;
  console.log(report(each, await runRounds(each, Number(rounds), tiny, (line) => console.error(`${name}: ${line}`))));
}
