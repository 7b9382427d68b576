import { describe, expect, it } from 'vitest';
import { gitFields } from './options.ts';

const examples = {
  url: {
    good: [
      'https://git.example.com/team/flags.git',
      'https://bot:p%40ss@git.example.com:8443/flags',
      'ssh://git@git.example.com:2222/team/flags.git',
      'ssh://[::1]/flags.git',
      'git@git.example.com:team/flags.git',
      'git://git.example.com/flags.git',
      'file:///srv/flags.git',
      '/srv/my flags',
    ],
    bad: [
      '',
      'ext::program',
      'fd::3',
      'helper://git.example.com/flags',
      '--upload-pack=program',
      '-host:flags',
      'git@-host:flags',
      'git.example.com:-flags',
      'ssh://-host/flags',
      'ssh://%2Dhost/flags',
      'ssh://bot:secret@git.example.com/flags',
      'bot:secret@git.example.com:flags',
      'https://git.example.com/flags?token=secret',
      'https://bot:a%0Ab@git.example.com/flags',
      'https://bot:100%@git.example.com/flags',
      '/srv/flags\n',
      'git.example.com/team/flags',
    ],
  },
  ref: {
    good: ['main', 'release/2027.1', 'refs/tags/v1', 'größe', 'a'.repeat(40)],
    bad: ['', '--all', '+main', 'a:b', 'a b', 'a*', 'main~1', 'a..b', 'a\nb'],
  },
  path: {
    good: ['.', 'flags.yml', './my flags/', '-flags.yml'],
    bad: ['', '/flags.yml', '../flags.yml', 'a/../../b', 'a\nb'],
  },
};

describe.each(Object.entries(examples))('the git option %s', (name, texts) => {
  it.each(texts.good)('accepts %j', (text) => {
    expect(gitFields[name].parse(text)).toBe(text);
  });

  it.each(texts.bad)('refuses %j', (text) => {
    expect(gitFields[name].safeParse(text).success).toBe(false);
  });
});
