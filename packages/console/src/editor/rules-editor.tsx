import type { JsonObject } from '@flagrelay/core';
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { AddButton, IconButton, Input } from '../components/controls.tsx';
import { changed, asText, unlessEmpty, type Maybe } from '../values.ts';
import { ConditionsEditor, type Catalogue } from './condition-editor.tsx';
import { ServeEditor } from './serve-editor.tsx';

interface RulesProps {
  readonly value: readonly JsonObject[];
  readonly variants: readonly string[];
  readonly catalogue: Catalogue;
  readonly onChange: (rules: readonly JsonObject[]) => void;
}

export function RulesEditor({
  value: rules,
  variants,
  catalogue,
  onChange,
}: RulesProps): JSX.Element {
  const list = useRef<HTMLOListElement>(null);
  const move = (rule: JsonObject, from: number, to: number): void => {
    onChange(rules.toSpliced(from, 1).toSpliced(to, 0, rule));
    // The keyboard follows the rule.
    requestAnimationFrame(() => {
      const buttons =
        list.current?.children[to]?.querySelectorAll<HTMLElement>(
          '.moves button',
        );
      [...(buttons ?? [])].at(to < from ? 0 : -1)?.focus();
    });
  };
  return (
    <div class="stack">
      <ol class="rules" ref={list}>
        {rules.map((rule, index) => {
          const title = `rule ${index + 1}`;
          const edit = (changes: Record<string, Maybe>): void => {
            onChange(rules.with(index, changed(rule, changes)));
          };
          return (
            <li class="rule" aria-label={title}>
              <div class="row">
                <span class="number" aria-hidden="true">
                  {index + 1}
                </span>
                <Input
                  label={`Name of ${title}`}
                  placeholder="Name (optional)"
                  value={asText(rule.name)}
                  onChange={(name) => {
                    edit({ name: unlessEmpty(name) });
                  }}
                />
                <span class="moves">
                  {index > 0 && (
                    <IconButton
                      icon="up"
                      label={`Move ${title} up`}
                      onClick={() => {
                        move(rule, index, index - 1);
                      }}
                    />
                  )}
                  {index < rules.length - 1 && (
                    <IconButton
                      icon="down"
                      label={`Move ${title} down`}
                      onClick={() => {
                        move(rule, index, index + 1);
                      }}
                    />
                  )}
                </span>
                <IconButton
                  icon="remove"
                  label={`Remove ${title}`}
                  onClick={() => {
                    onChange(rules.toSpliced(index, 1));
                  }}
                />
              </div>
              <div class="clause">
                <span>{rule.when === undefined ? 'Always' : 'When'}</span>
                <ConditionsEditor
                  value={rule.when}
                  catalogue={catalogue}
                  onChange={(when) => {
                    edit({ when });
                  }}
                />
                <span>Serve</span>
                <ServeEditor
                  label={`What ${title} serves`}
                  value={rule.serve}
                  variants={variants}
                  onChange={(serve) => {
                    edit({ serve });
                  }}
                />
              </div>
            </li>
          );
        })}
      </ol>
      <AddButton
        onClick={() => {
          onChange([
            ...rules,
            { when: { attribute: '', op: 'eq' }, serve: variants[0] ?? '' },
          ]);
        }}
      >
        Add rule
      </AddButton>
    </div>
  );
}
