// One file for each kind of example in CloudBees' manual.
export const cloudbeesFolder = {
  'experiments/Old player.yml': `
flag: default.oldPlayer
type: experiment
name: old player
value: false
`,
  'experiments/half.yml': `
flag: default.lyrics
type: experiment
name: lyrics
value:
  - option: true
    percentage: 50
`,
  'experiments/preview #2.YAML': `
flag: default.queue
type: experiment
conditions:
  - group:
      name:
        - QA
        - Heavy Listeners
    version:
      operator: semver-gte
      semver: 3.0.1
    value: true
value: false
`,
  'experiments/platforms.yml': `
flag: default.casting
type: experiment
platforms:
  - name: Android
    value: false
  - name: Python
    value: false
value: true
`,
  'experiments/archived/gone.yml': 'flag: default.gone\ntype: experiment',
  'experiments/archived/broken.yml': '{',
  'target_groups/QA.yml': `
type: target-group
name: QA
conditions:
  - operator: in-array
    property: account_id
    operand:
      - 7a1b00c0ffee
      - 7a1b00decade
`,
  'target_groups/listeners.yml': `
type: target-group
name: Heavy Listeners
operator: or
conditions:
  - operator: gte
    property: album_count
    operand: 100
description: People with many albums
`,
  'README.md': '# Flags',
  'chart/values.yaml': '{{ not: yaml',
};
