import { ExchangeDouble } from "./double.ts";

/** An exchange that gives each REST path one reply, whatever the query. */
export class FixedDouble extends ExchangeDouble {
  constructor(private readonly replies: Readonly<Record<string, unknown>>) {
    super();
  }

  protected answer({ pathname }: URL): unknown {
    return this.replies[pathname];
  }
}
