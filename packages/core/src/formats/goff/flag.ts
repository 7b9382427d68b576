import type { Compilation } from '../../compiler/compilation.ts';
import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { pathReader } from '../../primitives/attribute.ts';
import { always, never } from '../../primitives/logic.ts';
import {
  createErrorResult,
  createResult,
  type Context,
  type Evaluator,
  type Metadata,
  type Predicate,
  type Result,
} from '../../result.ts';
import { listChecks } from './checks.ts';
import { readTargetingKey, resolveTime } from './context.ts';
import { compileQuery } from './query.ts';
import {
  compileServe,
  isBucketing,
  type Serve,
  type ServeOptions,
} from './serve.ts';
import { readRule, buildStages, type Rule, type Stage } from './stages.ts';

type Select = (context: Context, key: string, now: number) => Result;

interface CompiledRule {
  readonly when: Predicate;
  readonly serve: Serve;
  readonly needsKey: boolean;
  /** The variations that its results were built from. */
  readonly variations: Stage['variations'];
}

/** Compiles one flag, which `normalize` has read. */
export class FlagCompiler {
  readonly #field: Field;
  readonly #part: Part;
  readonly #compilation: Compilation;
  readonly #metadata: Metadata | undefined;
  readonly #keyMissing: Result;
  // Stages share most of their rules, and each error is reported only once.
  readonly #queries = new Map<Field, Predicate>();
  readonly #steps = new Map<Rule, CompiledRule>();
  readonly #errorResults = new Map<string, Result>();

  constructor(field: Field, part: Part, compilation: Compilation) {
    this.#field = field;
    this.#part = part;
    this.#compilation = compilation;
    this.#metadata = readMetadata(field.get('metadata'));
    const by = field.get('bucketingKey').optional?.text() ?? '';
    this.#keyMissing = createErrorResult(
      'TARGETING_KEY_MISSING',
      `${part.name} needs ${by ? `text in the attribute ${quote(by)}` : 'a targeting key'}.`,
      this.#metadata,
    );
  }

  /** Returns `undefined` for a flag that the vendor refuses. */
  compile(): Evaluator | undefined {
    const stages = buildStages(this.#field);
    const [first] = stages;
    for (const check of listChecks(this.#field, first))
      this.#part.attempt(check);
    for (const { query, isDisabled } of first.rules) {
      if (query && !isDisabled)
        this.#part.attempt(() => this.#query(query, true));
    }
    if (this.#part.error !== undefined) return undefined;

    const select = this.#compileSchedule(stages);
    const readKey = this.#compileKey(first);
    const keyMissing = this.#keyMissing;
    return (context, now) => {
      const key = readKey(context);
      return key === undefined
        ? keyMissing
        : select(context, key, resolveTime(context, now));
    };
  }

  /** A flag that splits anywhere, or ever will, needs its key from everyone. */
  #compileKey({ rules }: Stage): (context: Context) => string | undefined {
    const flag = this.#field;
    const steps = flag.get('scheduledRollout').items();
    const written = [
      ...steps.flatMap((step) => step.get('targeting').items()),
      ...[flag, ...steps].flatMap((it) => it.get('defaultRule').optional ?? []),
    ];
    const isNeeded = [...rules, ...written.map(readRule)].some(isBucketing);
    const by = flag.get('bucketingKey').optional?.text();
    if (by === '' || (by === undefined && !isNeeded)) return readTargetingKey;
    const read =
      by === undefined ? readTargetingKey : pathReader(by.split('.'));
    return (context) => {
      const key = read(context);
      return typeof key !== 'string' || (isNeeded && !key) ? undefined : key;
    };
  }

  #compileSchedule([first, ...later]: [Stage, ...Stage[]]): Select {
    const initial = this.#compileStage(first);
    if (later.length === 0) return initial;
    const latestFirst = later
      .filter(({ from }, index) => later[index + 1]?.from !== from)
      .map((stage) => {
        this.#compilation.timeline.changesAt(stage.from);
        return { from: stage.from, select: this.#compileStage(stage) };
      })
      .reverse();
    return (context, key, now) => {
      for (const { from, select } of latestFirst) {
        if (now >= from) return select(context, key, now);
      }
      return initial(context, key, now);
    };
  }

  #compileStage(stage: Stage): Select {
    const metadata = this.#metadata;
    const disabledBy = (rule: string): Result =>
      createResult({ reason: 'DISABLED', rule, metadata });
    if (stage.isDisabled) {
      const disabled = disabledBy('disable');
      return () => disabled;
    }
    const select = this.#compileRules(stage);
    const { start, end } = stage;
    const moments = [start, end + 1].filter(Number.isFinite);
    if (moments.length === 0) return select;
    for (const moment of moments) this.#compilation.timeline.changesAt(moment);
    const outside = disabledBy('experimentation');
    return (context, key, now) =>
      now < start || now > end ? outside : select(context, key, now);
  }

  #compileRules({ rules, defaultRule, variations }: Stage): Select {
    const steps = rules.map((rule, index) => {
      const known = this.#steps.get(rule);
      if (known?.variations === variations) return known;
      const step = this.#compileRule(rule, index, variations);
      this.#steps.set(rule, step);
      return step;
    });
    const reason = rules.length > 0 ? 'DEFAULT' : 'STATIC';
    const serving = this.#serving(variations, reason);
    const otherwise = compileServe(defaultRule, serving);
    const splitsOthers = isBucketing(defaultRule);
    const keyMissing = this.#keyMissing;
    // With `bucketingKey: ""`, the key is missed only by the rule that needs it.
    return (context, key, now) => {
      for (const { when, serve, needsKey } of steps) {
        if (needsKey && !key) return keyMissing;
        if (when(context, now)) return serve(key, now);
      }
      return splitsOthers && !key ? keyMissing : otherwise(key, now);
    };
  }

  #compileRule(
    rule: Rule,
    index: number,
    variations: Stage['variations'],
  ): CompiledRule {
    const { name = '', query, isDisabled } = rule;
    const shared = { needsKey: isBucketing(rule), variations };
    if (isDisabled) {
      return { ...shared, when: never, serve: () => this.#keyMissing };
    }
    const serve = compileServe(rule, {
      ...this.#serving(variations, 'TARGETING_MATCH'),
      rule: name || `rule ${index + 1}`,
      ...(name && { metadata: { ...this.#metadata, evaluatedRuleName: name } }),
    });
    return {
      ...shared,
      serve,
      when: query ? this.#query(query) : always,
    };
  }

  /** The vendor refuses an unreadable query only where it checks for one. */
  #query(field: Field, isChecked = false): Predicate {
    const known = this.#queries.get(field);
    if (known) return known;
    const holds = this.#compilation.shareCondition(field, (keepPrivate) => {
      const { holds, failure, warnings } = compileQuery(field);
      if (failure !== undefined) {
        if (isChecked)
          field.fail(`has a query that cannot be read: ${ended(failure)}`);
        keepPrivate();
      }
      for (const warning of warnings) {
        const message = `has a query in which ${ended(warning)}`;
        this.#part.report(new CompileError(message, field.path), 'warning');
      }
      return holds;
    });
    this.#queries.set(field, holds);
    return holds;
  }

  #serving(
    variations: Stage['variations'],
    reason: ServeOptions['reason'],
  ): ServeOptions {
    return {
      part: this.#part,
      compilation: this.#compilation,
      metadata: this.#metadata,
      variations,
      reason,
      orError: (compile) => {
        try {
          return compile();
        } catch (error) {
          if (!(error instanceof CompileError)) throw error;
          return this.#reportOnce(error);
        }
      },
    };
  }

  #reportOnce(error: CompileError): Result {
    const place = JSON.stringify(error.path);
    const result =
      this.#errorResults.get(place) ??
      createErrorResult(
        'PARSE_ERROR',
        this.#part.report(error),
        this.#metadata,
      );
    this.#errorResults.set(place, result);
    return result;
  }
}

function ended(sentence: string): string {
  return sentence.endsWith('?') ? sentence : `${sentence}.`;
}

/** OpenFeature's metadata has no room for lists and maps. */
function readMetadata(field: Field): Metadata | undefined {
  const entries = field
    .members()
    .flatMap(({ key, value }) =>
      typeof value === 'object' || value === undefined
        ? []
        : [[key, value] as const],
    );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
