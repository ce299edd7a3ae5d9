import {
  type UseMutationResult,
  type UseQueryResult,
  useMutation,
  useQuery,
  useQueryClient,
} from "@tanstack/react-query";
import type { Session, StreamSummary, Tickweave } from "@tickweave/sdk";
import { useTickweave } from "@tickweave/sdk/react";

const REFRESH_MS = 3000;

/** Something that the API has, kept fresh while it is on screen. */
export function useRead<Data>(
  key: readonly unknown[],
  read: (client: Tickweave) => Promise<Data>,
  everyMs = REFRESH_MS,
): UseQueryResult<Data> {
  const client = useTickweave();
  return useQuery({ queryKey: ["read", ...key], queryFn: () => read(client), refetchInterval: everyMs });
}

/** A change. It is done when all that is on screen has been read again. */
export function useAction<Given = void, Result = unknown>(
  act: (client: Tickweave, given: Given) => Promise<Result>,
): UseMutationResult<Result, Error, Given> {
  const [client, cache] = [useTickweave(), useQueryClient()];
  return useMutation({
    mutationFn: (given: Given) => act(client, given),
    onSuccess: () => cache.invalidateQueries({ queryKey: ["read"] }),
  });
}

/** Null when nobody is signed in. */
export function useSession(): UseQueryResult<Session | null> {
  const { account } = useTickweave();
  const queryFn = (): Promise<Session | null> =>
    account.session().catch((error: unknown) => (Object(error).status === 401 ? null : Promise.reject(error)));
  return useQuery({ queryKey: ["session"], queryFn, staleTime: Number.POSITIVE_INFINITY });
}

export function useStreams(): UseQueryResult<StreamSummary[]> {
  return useRead(["streams"], ({ streams }) => streams.list());
}
