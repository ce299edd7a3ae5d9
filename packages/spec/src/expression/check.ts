import { z } from "zod";
import { bare, describeField, fieldOf, type Kind, kindOf, Misfit } from "../fields.ts";
import { didYouMean, quote } from "../suggest.ts";
import { BUILTINS } from "./functions.ts";
import { callOf, isNull, type Node, parseExpression } from "./syntax.ts";

type Type = z.core.$ZodType;

const TYPES = { number: z.number(), string: z.string(), bool: z.boolean(), time: z.date(), null: z.null() };
const ORDERED: readonly Kind[] = ["number", "string", "time"];
const FUNCTIONS = [...BUILTINS.keys(), "has", "exists", "all"];

interface Scope {
  readonly event: z.ZodObject;
  /** A node is compared with each item of a list, so without this the work would multiply with each level of lists. */
  readonly known: Map<Node, Type>;
  /** The variable of the `exists` or `all` that the node is in. */
  readonly item?: { readonly name: string; readonly type: Type };
}

function textOf({ input, start, end }: Node): string {
  return input.slice(start, end);
}

function expect(node: Node, scope: Scope, kinds: readonly Kind[]): Type {
  const type = typeOf(node, scope);
  if (kindOf(type) === "any" || kinds.includes(kindOf(type))) return type;
  const wanted = kinds[0] === "bool" ? "a condition, like `… > 0`," : `a ${kinds.join(" or ")}`;
  throw new Misfit(`${describeField(textOf(node), type)}, where ${wanted} is needed.`);
}

/** A misspelt value would make a condition that is never true. */
function checkChoice(type: Type, other: Node): void {
  const choices = bare(type);
  if (!(choices instanceof z.ZodEnum) || other.op !== "value" || typeof other.args !== "string") return;
  const names = choices.options.map(String);
  if (names.includes(other.args)) return;
  const hint = didYouMean(other.args, names) || ` Use one of: ${names.slice(0, 10).join(", ")}.`;
  throw new Misfit(`That field is never ${quote(other.args)}.${hint}`);
}

function checkAlike(left: Node, right: Node, scope: Scope, kinds: readonly Kind[]): void {
  const type = expect(left, scope, kinds);
  checkChoice(expect(right, scope, kindOf(type) === "any" ? kinds : [kindOf(type)]), left);
  checkChoice(type, right);
}

function elementOf(list: Type): Type {
  const schema = bare(list);
  return schema instanceof z.ZodArray ? schema.element : schema;
}

function typeOfLiteral(node: Extract<Node, { op: "value" }>): Type {
  const { args: value } = node;
  if (value === null) return TYPES.null;
  if (typeof value === "object") throw new Misfit(`${quote(textOf(node))} is not a plain number or text. Write one.`);
  return typeof value === "string" ? TYPES.string : typeof value === "boolean" ? TYPES.bool : TYPES.number;
}

function typeOfIndex(holder: Node, key: Node, scope: Scope): Type {
  const type = expect(holder, scope, ["list", "object"]);
  if (key.op === "value" && typeof key.args === "string") return fieldOf(type, key.args, textOf(holder));
  if (kindOf(type) === "object") throw new Misfit(`Name a field of ${quote(textOf(holder))} in quotes, as in ["a-b"].`);
  expect(key, scope, ["number"]);
  return elementOf(type);
}

function checkMembership(value: Node, holder: Node, scope: Scope): void {
  if (holder.op === "list") for (const item of holder.args) checkAlike(value, item, scope, ORDERED);
  else {
    const type = expect(holder, scope, ["list", "object"]);
    const kind = kindOf(type) === "object" ? "string" : kindOf(elementOf(type));
    expect(value, scope, kind === "any" ? ORDERED : [kind]);
  }
}

function typeOfCall(name: string, args: readonly Node[], scope: Scope): Type {
  const [first, variable, body] = args;
  if (name === "has" && first && args.length === 1) {
    typeOf(first, scope);
    return TYPES.bool;
  }
  if (name === "exists" || name === "all") {
    if (!first || variable?.op !== "id" || !body || args.length > 3)
      throw new Misfit(`Write it like book.bids.${name}(size, size > 10).`);
    if (scope.item) throw new Misfit(`\`${name}\` cannot stand inside \`exists\` or \`all\`. Put them side by side.`);
    const item = { name: variable.args, type: elementOf(expect(first, scope, ["list"])) };
    expect(body, { ...scope, item }, ["bool"]);
    return TYPES.bool;
  }
  const builtin = BUILTINS.get(name);
  if (!builtin) {
    const hint = didYouMean(name, FUNCTIONS) || ` The functions are ${FUNCTIONS.join(", ")}.`;
    throw new Misfit(`There is no function ${quote(name)}.${hint}`);
  }
  if (args.length !== builtin.takes.length)
    throw new Misfit(`\`${name}\` takes ${builtin.takes.length} values, with the one that it is called on.`);
  for (const [index, arg] of args.entries()) expect(arg, scope, builtin.takes[index] ?? []);
  return TYPES[builtin.gives];
}

function typeOf(node: Node, scope: Scope): Type {
  const type = scope.known.get(node) ?? inferType(node, scope);
  scope.known.set(node, type);
  return type;
}

function inferType(node: Node, scope: Scope): Type {
  switch (node.op) {
    case "value":
      return typeOfLiteral(node);
    case "id":
      return node.args === scope.item?.name ? scope.item.type : fieldOf(scope.event, node.args, "");
    case ".":
      return fieldOf(typeOf(node.args[0], scope), node.args[1], textOf(node.args[0]));
    case "[]":
      return typeOfIndex(...node.args, scope);
    case "call":
    case "rcall":
      return typeOfCall(...callOf(node), scope);
    case "list": {
      const [first] = node.args;
      if (first) for (const item of node.args) checkAlike(first, item, scope, ORDERED);
      return z.array(first ? typeOf(first, scope) : z.unknown());
    }
    case "-_":
      expect(node.args, scope, ["number"]);
      return TYPES.number;
    case "+":
    case "-":
    case "*":
    case "/":
    case "%":
      for (const side of node.args) expect(side, scope, ["number"]);
      return TYPES.number;
    case "!_":
      expect(node.args, scope, ["bool"]);
      return TYPES.bool;
    case "&&":
    case "||":
      for (const side of node.args) expect(side, scope, ["bool"]);
      return TYPES.bool;
    case "==":
    case "!=":
      if (node.args.some(isNull)) for (const side of node.args) typeOf(side, scope);
      else checkAlike(...node.args, scope, [...ORDERED, "bool"]);
      return TYPES.bool;
    case "<":
    case "<=":
    case ">":
    case ">=":
      checkAlike(...node.args, scope, ORDERED);
      return TYPES.bool;
    case "in":
      checkMembership(...node.args, scope);
      return TYPES.bool;
    case "?:": {
      expect(node.args[0], scope, ["bool"]);
      const type = expect(node.args[1], scope, [...ORDERED, "bool"]);
      expect(node.args[2], scope, kindOf(type) === "any" ? [...ORDERED, "bool"] : [kindOf(type)]);
      return kindOf(type) === "string" ? TYPES.string : type;
    }
    default:
      throw new Misfit(`${quote(textOf(node))} is a part of CEL that a stream does not have. Compare fields instead.`);
  }
}

/** Throws a Misfit unless `text` is a condition over an event of this shape and the `previous` one. */
export function checkCondition(text: string, event: z.ZodObject): void {
  expect(parseExpression(text), { event: event.extend({ previous: event }), known: new Map() }, ["bool"]);
}
