import { messageOf, Problem, type ProblemCode } from "@tickweave/spec";

export const MAX_BODY_BYTES = 256 * 1024;

/** Stops as soon as the body is past `maxBytes`. */
export async function readBytes(request: Request, maxBytes: number): Promise<Buffer> {
  const refuse = (): never => {
    throw new Problem("too_large", `The body is over the limit of ${maxBytes / 1024} KiB. Send less in one request.`);
  };
  if (Number(request.headers.get("content-length")) > maxBytes) refuse();
  if (!/^(identity)?$/i.test(request.headers.get("content-encoding") ?? "")) {
    throw new Problem("invalid_request", "The body is compressed. Send it without a Content-Encoding.");
  }
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  try {
    for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
      bytes += chunk.length;
      if (bytes > maxBytes) break;
      chunks.push(chunk);
    }
  } catch {
    throw new Problem("invalid_request", "The body was cut short. Send the request again.");
  }
  return bytes > maxBytes ? refuse() : Buffer.concat(chunks);
}

/** As UTF-8, whatever its content type. */
export async function readText(request: Request, maxBytes: number): Promise<string> {
  return new TextDecoder().decode(await readBytes(request, maxBytes));
}

export function wrongBody(code: ProblemCode, message: string): Problem {
  return new Problem(code, `The body: ${message}`, { issues: [{ path: "", message }] });
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw wrongBody("invalid_json", `Not valid JSON: ${messageOf(error)}. Check its quotes, commas and brackets.`);
  }
}
