import { EventEmitter } from 'node:events';
import { compile } from '@flagrelay/core';
import { expect, it } from 'vitest';
import { changesIn, methodOf } from '../../../../../test/support/grpc.ts';
import { Environment } from '../../environments/environment.ts';
import { ChangeLog } from './change-log.ts';

it('forgets old removals, and then tells no reader a part as the whole', () => {
  const options = { default_user_attributes: {} };
  const environment = new Environment('a', options, new EventEmitter());
  const log = new ChangeLog(environment, 'server');
  const publish = (keys: string[]) => {
    const document = {
      flagrelay: 1,
      flags: Object.fromEntries(keys.map((key) => [key, 1])),
    };
    const snapshot = { format: 'flagrelay', text: JSON.stringify(document) };
    environment.serve(
      { snapshot, flags: compile(document), problems: [] },
      'source',
    );
    log.catchUp();
    return log.version;
  };
  const changesSince = (version: number) =>
    changesIn(
      methodOf('v2/EventStream').responseDeserialize(log.eventSince(version)),
    );

  const full = publish(
    Array.from({ length: 10_010 }, (_, index) => `k${index}`),
  );
  const emptied = publish([]);
  expect(Object.keys(changesSince(full))).toHaveLength(10_010);
  publish(['a']);
  expect(log.eventSince(full)).toBeUndefined();
  expect(changesSince(emptied)).toEqual({ a: 'write' });
});
