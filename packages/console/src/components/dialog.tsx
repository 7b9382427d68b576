import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { asError } from '../use-load.ts';
import { Input, Labelled } from './controls.tsx';
import { Failure } from './states.tsx';

interface ConfirmProps {
  readonly title: string;
  readonly action: string;
  readonly isDangerous?: boolean;
  readonly children: ComponentChildren;
  /** If it rejects, the dialog stays open and shows why. */
  readonly onConfirm: (reason: string) => Promise<void>;
  readonly onClose: () => void;
}

/** Asks before an edit, and for the reason that the history keeps. */
export function Confirm({
  title,
  action,
  isDangerous,
  children,
  onConfirm,
  onClose,
}: ConfirmProps): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [reason, setReason] = useState('');
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState<Error>();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (isBusy) return;
    setBusy(true);
    try {
      await onConfirm(reason);
      dialog.current?.close();
    } catch (thrown) {
      setError(asError(thrown));
    }
    setBusy(false);
  }

  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form onSubmit={(event) => void submit(event)}>
        <h2>{title}</h2>
        {children}
        <Labelled label="Reason (optional)">
          <Input
            label="Reason (optional)"
            value={reason}
            onChange={setReason}
            placeholder="Kept in the history"
          />
        </Labelled>
        {error && <Failure error={error} />}
        <div class="actions">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button class={isDangerous ? 'danger' : 'primary'} aria-busy={isBusy}>
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}
