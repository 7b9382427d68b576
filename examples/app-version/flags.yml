# yaml-language-server: $schema=../../packages/core/flagrelay.schema.json
flagrelay: 1

flags:
  maintenance:
    description: Set the default to "on" to close the app
    default: off

  version-gate:
    description: What an app of some version must do. The first rule wins.
    variants:
      maintenance: { action: maintenance, message: We will be back soon. }
      forced: { action: forced-update, message: This version no longer works. }
      optional: { action: optional-update, message: A new version is out. }
      current: { action: none, message: You are up to date. }
    rules:
      - when: { flag: maintenance, variant: on }
        serve: maintenance
      - when: { attribute: appVersion, op: semver_lt, value: '2.0.0' }
        serve: forced
      - when: { attribute: appVersion, op: semver_lt, value: '2.3.1' }
        serve: optional
    default: current

  update-manifest:
    description: The newest release. Its url is relative to the download site.
    variants:
      stable:
        version: '2.3.1'
        url: app-2.3.1.txt
        sha256: 8ba4b8a7b51cf964d643c4f0ea9f1c0866c95464e075d3590e5c273bdd680fa6
    default: stable
