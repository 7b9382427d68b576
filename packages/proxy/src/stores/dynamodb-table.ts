import {
  ConditionalCheckFailedException,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  type AttributeValue,
} from '@aws-sdk/client-dynamodb';
import { isObject } from '@flagrelay/core';
import type { CacheOptions } from '../options/cache.ts';

export type Item = Readonly<Record<string, AttributeValue>>;

/** An expression over `#name` for attributes and `:name` for `values`. */
export interface Condition {
  readonly expression: string;
  readonly values?: Item;
}

/** The only two operations that the relay needs permission for. */
export class Table {
  readonly #client: DynamoDBClient;
  readonly #name: string;
  /** How far the server's clock is ahead of `performance.now()`, at least. */
  #clockOffsetMs: number | undefined;

  /** The region and credentials come from the AWS SDK's usual places. */
  constructor({ url, table }: CacheOptions['dynamodb']) {
    this.#client = new DynamoDBClient({ endpoint: url });
    this.#name = table;
    this.#client.middlewareStack.add(
      (next) => async (request) => {
        const result = await next(request);
        this.#readClock(result.response);
        return result;
      },
      { step: 'deserialize' },
    );
  }

  /** The server's time, to within a second, once it has answered a call. */
  now(): number | undefined {
    const offsetMs = this.#clockOffsetMs;
    return offsetMs && Math.floor(performance.now() + offsetMs);
  }

  async get(key: string, abortSignal: AbortSignal): Promise<Item | undefined> {
    const command = new GetItemCommand({
      TableName: this.#name,
      Key: { key: { S: key } },
      ConsistentRead: true,
    });
    return (await this.#client.send(command, { abortSignal })).Item;
  }

  /** Says whether the condition held. */
  async put(
    item: Item,
    { expression, values }: Condition,
    abortSignal: AbortSignal,
  ): Promise<boolean> {
    const names = expression.match(/#\w+/g) ?? [];
    const command = new PutItemCommand({
      TableName: this.#name,
      Item: item,
      ConditionExpression: expression,
      ExpressionAttributeNames: Object.fromEntries(
        names.map((name) => [name, name.slice(1)]),
      ),
      ExpressionAttributeValues: values,
    });
    try {
      await this.#client.send(command, { abortSignal });
      return true;
    } catch (error) {
      // A retry may have been refused because its first attempt landed.
      const refused =
        error instanceof ConditionalCheckFailedException &&
        error.$metadata.attempts === 1;
      if (refused) return false;
      throw error;
    }
  }

  close(): void {
    this.#client.destroy();
  }

  /** DynamoDB tells the time only in the `Date` header of its answers. */
  #readClock(response: unknown): void {
    const headers = isObject(response) ? response.headers : undefined;
    const date = isObject(headers) ? headers.date : undefined;
    const time = typeof date === 'string' ? Date.parse(date) : NaN;
    if (time) this.#clockOffsetMs = time - performance.now();
  }
}
