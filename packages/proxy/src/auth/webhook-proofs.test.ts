import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { vendors } from '../vendors/table.ts';
import { gitHostProofs } from './webhook-proofs.ts';

const proofs = [
  ...gitHostProofs,
  ...vendors.flatMap((it) => it.webhookProof ?? []),
];
const isProven = (delivery) => proofs.some((proof) => proof(delivery));

// The examples that ConfigCat, GitHub and Standard Webhooks publish.
const examples = [
  {
    name: 'ConfigCat',
    secret: 'configcat_whsk_VN3juirnVh5pNvCKd81RYRYchxUX4j3NykbZG2fAy88=',
    body: 'examplebody',
    sentAt: 1669629035,
    headers: {
      'x-configcat-webhook-id': 'b616ca659d154a5fb907dd8475792eeb',
      'x-configcat-webhook-timestamp': '1669629035',
      'x-configcat-webhook-signature-v1':
        'Ks3cYsu9Lslfo+hVxNC3oQWnsF9e5d73TI5t94D9DRA=',
    },
  },
  {
    name: 'Standard Webhooks',
    secret: 'whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw',
    body: '{"test": 2432232314}',
    sentAt: 1614265330,
    headers: {
      'webhook-id': 'msg_p5jXN8AQM9LWM0D4loKWxJek',
      'webhook-timestamp': '1614265330',
      'webhook-signature': 'v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=',
    },
  },
  {
    name: 'GitHub',
    secret: "It's a Secret to Everybody",
    body: 'Hello, World!',
    headers: {
      'x-hub-signature-256':
        'sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17',
    },
  },
];

function proves({ secret, body, headers, sentAt = 0 }, secondsLater = 0) {
  vi.setSystemTime((sentAt + secondsLater) * 1000);
  onTestFinished(() => void vi.useRealTimers());
  const request = { header: (name) => headers[name] };
  return isProven({
    request,
    body: Buffer.from(body),
    secret,
    validForSeconds: 300,
  });
}

describe.each(examples)("$name's example", (example) => {
  it('is proven, but not with another body, secret or header', () => {
    expect(proves(example)).toBe(true);
    expect(proves({ ...example, body: `${example.body} ` })).toBe(false);
    expect(proves({ ...example, secret: 'other' })).toBe(false);
    for (const [name, value] of Object.entries(example.headers)) {
      for (const other of [undefined, `0${value}`]) {
        const headers = { ...example.headers, [name]: other };
        expect(proves({ ...example, headers }), name).toBe(false);
      }
    }
  });
});

it.each(examples.filter(({ sentAt }) => sentAt))(
  "holds $name's example to the replay window",
  (example) => {
    const ages = [-301, -300, 300, 301];
    expect(ages.map((age) => proves(example, age))).toEqual([
      false,
      true,
      true,
      false,
    ]);
  },
);

it("takes GitLab's secret token outside ASCII, as Node reads its bytes", () => {
  const secret = 'geheimes-Paßwort';
  const headers = { 'x-gitlab-token': Buffer.from(secret).toString('latin1') };
  expect(proves({ secret, body: '', headers })).toBe(true);
});
