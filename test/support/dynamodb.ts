import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { DynamoDB, waitUntilTableExists } from '@aws-sdk/client-dynamodb';
import { launch, root } from './process.ts';
import { launchContainer, reservePort } from './redis.ts';
import { supervise } from './supervise.ts';

/** Makes a table of its own on the server at `url`. */
async function withTable(url: string, stop: () => Promise<unknown>) {
  const TableName = `flagrelay-${randomUUID()}`;
  const client = new DynamoDB({
    endpoint: url,
    region: 'us-east-1',
    credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
  });
  const createTable = async () => {
    await client.createTable({
      TableName,
      AttributeDefinitions: [{ AttributeName: 'key', AttributeType: 'S' }],
      KeySchema: [{ AttributeName: 'key', KeyType: 'HASH' }],
      BillingMode: 'PAY_PER_REQUEST',
    });
    const waiting = { client, maxWaitTime: 30, minDelay: 0.05, maxDelay: 1 };
    await waitUntilTableExists(waiting, { TableName });
  };
  await createTable();
  const address = (key: string) => ({ TableName, Key: { key: { S: key } } });

  return {
    cache: { dynamodb: { enabled: true, url, table: TableName } },
    createTable,
    put: (Item) => client.putItem({ TableName, Item }),
    get: async (key: string) => (await client.getItem(address(key))).Item,
    remove: (key: string) => client.deleteItem(address(key)),
    async keys() {
      const keys = [];
      let ExclusiveStartKey;
      do {
        const page = await client.scan({ TableName, ExclusiveStartKey });
        keys.push(...page.Items!.map(({ key }) => key.S));
        ExclusiveStartKey = page.LastEvaluatedKey;
      } while (ExclusiveStartKey);
      return keys.sort();
    },
    async dispose() {
      await stop();
      client.destroy();
    },
    dropTable: () => client.deleteTable({ TableName }),
  };
}

/** A dynalite process that a test can kill, freeze and restart, empty. */
export async function launchDynamodb() {
  const port = await reservePort();
  const start = async () => {
    const started = launch([
      process.execPath,
      join(root, 'node_modules/dynalite/cli.js'),
      ...['--host', '127.0.0.1', '--port', String(port), '--createTableMs=0'],
    ]);
    await started.waitFor(/listening/i);
    return started;
  };
  const server = await supervise(start);
  const table = await withTable(`http://127.0.0.1:${port}`, server.kill);
  return {
    ...server,
    ...table,
    restart: () => server.restart().then(table.createTable),
  };
}

/**
 * A new table, on the server at `TEST_DYNAMODB_URL`, in a container if
 * `TEST_SERVICES=docker`, or else on dynalite.
 */
export async function provideDynamodb() {
  const { TEST_DYNAMODB_URL: given, TEST_SERVICES: services } = process.env;
  if (given) {
    const table = await withTable(given, () => table.dropTable());
    return table;
  }
  if (services !== 'docker') return launchDynamodb();
  const container = await launchContainer('amazon/dynamodb-local', 8000);
  return withTable(`http://${container.address}`, container.dispose);
}
