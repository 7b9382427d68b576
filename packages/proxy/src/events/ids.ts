import { randomBytes } from 'node:crypto';

/** Gives ids to events that have none, so that receivers can spot repeats. */
export function createIds(): () => string {
  // Turning a new number into text is slow, so the last digits are ready-made.
  const endings = Array.from({ length: 4096 }, (_, index) =>
    index.toString(16).padStart(3, '0'),
  );
  let beginning = '';
  let next = endings.length;
  return () => {
    if (next === endings.length) {
      beginning = randomBytes(10).toString('hex');
      next = 0;
    }
    return beginning + (endings[next++] ?? '');
  };
}
