import type { WebSocket } from "ws";
import { type Answer, type Asked, ServiceDouble } from "./double.ts";

interface Transaction {
  readonly meta: { readonly err: unknown };
}

/** A Solana node's `logsSubscribe` and `getTransaction`. */
export class SolanaDouble extends ServiceDouble {
  readonly subscriptions = new Map<number, { socket: WebSocket; address: string }>();
  /** Addresses whose subscriptions are refused. */
  readonly refused = new Set<string>();
  private readonly transactions = new Map<string, Transaction>();
  private lastId = 0;

  protected override answer({ body }: Asked): Answer {
    const { id, params } = JSON.parse(body);
    if (params[1].maxSupportedTransactionVersion === undefined)
      return {
        body: { jsonrpc: "2.0", id, error: { code: -32015, message: "Transaction version (0) is not supported" } },
      };
    return { body: { jsonrpc: "2.0", id, result: this.transactions.get(params[0]) ?? null } };
  }

  protected override hear(socket: WebSocket, text: string): void {
    const {
      id,
      method,
      params: [filter],
    } = JSON.parse(text);
    const address = filter.mentions?.[0] ?? filter;
    const reply = (outcome: object): void => socket.send(JSON.stringify({ jsonrpc: "2.0", id, ...outcome }));
    if (method === "logsUnsubscribe") reply({ result: this.subscriptions.delete(filter) });
    else if (filter.mentions?.length > 1 || this.refused.has(address))
      reply({ error: { code: -32602, message: "Invalid Request" } });
    else {
      this.subscriptions.set(++this.lastId, { socket, address });
      reply({ result: this.lastId });
    }
  }

  confirm(signature: string, transaction: Transaction, addresses: readonly string[]): void {
    this.transactions.set(signature, transaction);
    const result = { context: { slot: 1 }, value: { signature, err: transaction.meta.err, logs: [] } };
    for (const [subscription, { socket, address }] of this.subscriptions) {
      if (this.sockets.has(socket) && (address === "all" || addresses.includes(address)))
        socket.send(JSON.stringify({ jsonrpc: "2.0", method: "logsNotification", params: { subscription, result } }));
    }
  }
}
