import { type ReactElement, useState } from "react";
import { Copy, Switch } from "../parts/controls.tsx";
import { Card, Scroller } from "../parts/surfaces.tsx";

const LANGUAGES = ["SDK", "curl", "Python"] as const;

function codeFor(language: (typeof LANGUAGES)[number], url: string, id: string): string {
  const sse = `${url}/v1/streams/${id}/sse`;
  if (language === "curl") return `curl -N -H "Authorization: Bearer $TICKWEAVE_API_KEY" \\\n  ${sse}`;
  if (language === "SDK")
    return `import { Tickweave } from "@tickweave/sdk";

const client = new Tickweave({ url: "${url}", apiKey: process.env.TICKWEAVE_API_KEY });
for await (const event of client.subscribe("${id}")) {
  console.log(event.ts, event.price_close);
}`;
  return `import json, os, urllib.request

headers = {"Authorization": "Bearer " + os.environ["TICKWEAVE_API_KEY"]}
request = urllib.request.Request("${sse}", headers=headers)
for line in urllib.request.urlopen(request):
    if line.startswith(b"data: ") and (event := json.loads(line[6:]))["type"] == "window":
        print(event["ts"], event["price_close"], flush=True)`;
}

export function Snippets({ streamId }: { streamId: string }): ReactElement {
  const [language, setLanguage] = useState<(typeof LANGUAGES)[number]>("SDK");
  const code = codeFor(language, location.origin, streamId);
  return (
    <Card
      title="Use it in code"
      aside={
        <>
          <Switch label="Language" names={LANGUAGES} chosen={language} onChoose={setLanguage} />
          <Copy text={code} />
        </>
      }
    >
      <Scroller label={`${language} code`}>
        <pre>{code}</pre>
      </Scroller>
    </Card>
  );
}
