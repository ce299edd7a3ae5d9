import type { Tickweave } from "@tickweave/sdk";
import { type ComponentProps, type ReactElement, type ReactNode, useState } from "react";
import { useAction } from "../data.ts";
import { Fault } from "./surfaces.tsx";

/** A button that makes a change. One that cannot be undone asks once more, in place. */
export function Action({
  act,
  confirm,
  children,
}: {
  act: (client: Tickweave) => Promise<unknown>;
  confirm?: string;
  children: ReactNode;
}): ReactElement {
  const { mutate, isPending, error } = useAction(act);
  const [isAsking, setAsking] = useState(false);
  const press = (): void => {
    if (isPending) return;
    setAsking(confirm !== undefined && !isAsking);
    if (confirm === undefined || isAsking) mutate();
  };
  return (
    <>
      <button
        type="button"
        className={isAsking ? "danger" : undefined}
        aria-busy={isPending}
        onClick={press}
        onBlur={() => setAsking(false)}
      >
        {isAsking ? confirm : children}
      </button>
      <Fault error={error} />
    </>
  );
}

/** Gives `act` a reader of the form's fields by name, and shows its fault. */
export function Form({
  act,
  submit,
  className = "fields",
  isKept,
  children,
}: {
  act: (client: Tickweave, field: (name: string) => string) => Promise<unknown>;
  submit: string;
  className?: string;
  /** Its fields are not emptied after it has worked. */
  isKept?: boolean;
  children: ReactNode;
}): ReactElement {
  const { mutate, isPending, isSuccess, error } = useAction((client, data: FormData) =>
    act(client, (name) => String(data.get(name) ?? "").trim()),
  );
  return (
    <form
      onSubmit={(event) => {
        const form = event.currentTarget;
        event.preventDefault();
        if (!isPending) mutate(new FormData(form), { onSuccess: () => isKept || form.reset() });
      }}
    >
      <div className={className}>
        {children}
        <button type="submit" className="primary" aria-busy={isPending}>
          {submit}
        </button>
      </div>
      <span className="unseen" role="status">
        {isSuccess && "Done."}
      </span>
      <Fault error={error} />
    </form>
  );
}

export function Field({ label, ...input }: { label: string } & ComponentProps<"input">): ReactElement {
  return (
    <label className="field">
      <span>{label}</span>
      <input autoComplete="off" spellCheck={false} {...input} />
    </label>
  );
}

/** `options` maps each value to its name. */
export function Choice({
  label,
  options,
  ...select
}: {
  label: string;
  options: readonly (readonly [string, string] | string)[];
} & ComponentProps<"select">): ReactElement {
  return (
    <label className="field">
      <span>{label}</span>
      <select {...select}>
        {options.map((option) => {
          const [value, name] = typeof option === "string" ? [option, option] : option;
          return (
            <option key={value} value={value}>
              {name}
            </option>
          );
        })}
      </select>
    </label>
  );
}

export function Switch<Name extends string>({
  label,
  names,
  chosen,
  onChoose,
}: {
  label: string;
  names: readonly Name[];
  chosen: Name;
  onChoose: (name: Name) => void;
}): ReactElement {
  return (
    <fieldset className="switch" aria-label={label}>
      {names.map((name) => (
        <button key={name} type="button" aria-pressed={name === chosen} onClick={() => onChoose(name)}>
          {name}
        </button>
      ))}
    </fieldset>
  );
}

export function Copy({ text, label = "Copy" }: { text: string; label?: string }): ReactElement {
  const [said, say] = useState(label);
  // A page over plain http has no clipboard.
  const copy = async (): Promise<void> => navigator.clipboard.writeText(text);
  return (
    <button
      type="button"
      onBlur={() => say(label)}
      onClick={() =>
        copy().then(
          () => say("Copied"),
          () => say("Select it to copy"),
        )
      }
    >
      {said}
    </button>
  );
}

export function Secret({ name, text }: { name: string; text: string }): ReactElement {
  return (
    <div className="notice up row" role="status">
      <span>{name} is shown only once:</span>
      <code>{text}</code>
      <Copy text={text} />
    </div>
  );
}
