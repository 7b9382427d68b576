export const styles = `
:host {
  all: initial;
  position: fixed; right: 12px; bottom: 12px; z-index: 2147483647;
  font: 13px/1.4 system-ui, sans-serif;
  color-scheme: light; color: var(--text);
  --paper: #fff; --field: #f6f7f9; --line: #dfe2e8; --text: #1b1f27;
  --quiet: #5d6675; --accent: #2457d6; --warm: #9a4b00; --cold: #0a6c80; --bad: #c22a2a;
}
@media (prefers-color-scheme: dark) {
  :host {
    color-scheme: dark;
    --paper: #191c23; --field: #232732; --line: #353b49; --text: #e8eaf0;
    --quiet: #9aa3b4; --accent: #7ba2ff; --warm: #ffb866; --cold: #63d2e8; --bad: #ff8a8a;
  }
}
* { box-sizing: border-box; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
details {
  background: var(--paper); border: 1px solid var(--line); border-radius: 10px;
  box-shadow: 0 8px 28px #0003; overflow: hidden;
}
details[open] { width: min(420px, 100vw - 24px); }
summary {
  display: flex; align-items: center; gap: 8px; padding: 10px 14px;
  cursor: pointer; list-style: none; outline-offset: -2px !important;
}
summary::after {
  content: ''; width: 7px; height: 7px; margin-left: auto; rotate: 225deg;
  border: solid var(--quiet); border-width: 0 2px 2px 0;
}
[open] summary::after { rotate: 45deg; }
.count, .why, .empty { color: var(--quiet); }
.tools { display: flex; gap: 8px; padding: 0 14px 10px; }
.tools input { flex: 1; }
.empty { margin: 0; padding: 18px; text-align: center; border-top: 1px solid var(--line); }
ul { margin: 0; padding: 0; max-height: min(560px, 100vh - 130px); overflow: auto; overscroll-behavior: contain; }
li {
  display: grid; grid-template-columns: minmax(0, 1fr) auto; align-items: center;
  gap: 3px 12px; padding: 9px 14px; border-top: 1px solid var(--line);
}
li:has(.override) { box-shadow: inset 3px 0 var(--warm); }
code, .value { font: 12.5px/1.4 ui-monospace, Menlo, Consolas, monospace; }
code { font-weight: 600; }
code, .why { overflow-wrap: anywhere; }
.facts { grid-area: 2 / 1; display: flex; flex-wrap: wrap; align-items: center; gap: 1px 6px; font-size: 11px; }
.origin { padding: 0 6px; border-radius: 9px; color: var(--quiet); background: color-mix(in srgb, currentColor 13%, transparent); }
.override { color: var(--warm); }
.frozen { color: var(--cold); }
.error { color: var(--bad); }
input, textarea, button { font: inherit; color: inherit; border: 1px solid var(--line); border-radius: 6px; }
input, textarea { min-width: 0; padding: 5px 8px; background: var(--field); }
:invalid { border-color: var(--bad); outline-color: var(--bad); }
button { padding: 5px 10px; background: none; cursor: pointer; }
button:disabled { opacity: 0.45; cursor: default; }
.facts button { padding: 0; border: 0; color: var(--accent); }
input.value { grid-area: 1 / 2 / 3; width: min(130px, 32vw); }
textarea.value { grid-area: 3 / 1 / 4 / 3; margin-top: 3px; resize: vertical; }
input.value[role='switch'] {
  appearance: none; width: 36px; height: 20px; margin: 0; padding: 2px;
  border: 0; border-radius: 10px; background: var(--quiet); cursor: pointer;
}
[role='switch']::before { content: ''; display: block; width: 16px; height: 16px; border-radius: 50%; background: var(--paper); }
input.value[role='switch']:checked { background: var(--accent); }
[role='switch']:checked::before { translate: 16px; }
`;
