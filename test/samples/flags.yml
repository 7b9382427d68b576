# Every construct of the format. Its times are past, so its results never change.
flagrelay: 1

x-plans: &plans { basic: { seats: 1 }, team: { seats: 10, tags: [é, 🙂] } }

segments:
  testers:
    description: Staff, but not Bob
    include: [ann]
    exclude: [bob]
    when:
      {
        attribute: email,
        op: ends_with,
        value: '@EXAMPLE.com',
        ignore_case: true,
      }

flags:
  banner: 'héllo <&> 🙂'
  page-size: 50
  beta: true

  search:
    description: Which index answers
    tags: [shop]
    metadata: { owner: discovery, tier: 1, costly: true }
    variants: { keyword: bm25, hybrid: bm25+vectors }
    targets: { hybrid: [cy] }
    rules:
      - { name: testers, when: { segment: testers }, serve: hybrid }
    default: keyword

  plan:
    variants: *plans
    requires: [{ flag: search, variant: hybrid }]
    when_disabled: basic
    default: team

  retired: { enabled: false, default: on }
  private: { client: false, track: false, default: on }

  conditions:
    rules:
      - name: every operator
        when:
          all:
            - { attribute: org.plan, op: eq, value: pro }
            - { attribute: org.plan, op: ne, value: free }
            - { attribute: roles, op: in, value: [admin, owner] }
            - { attribute: roles, op: not_in, value: [guest] }
            - { attribute: email, op: contains, value: '@' }
            - { attribute: email, op: not_contains, value: '+' }
            - { attribute: email, op: starts_with, value: ann }
            - { attribute: email, op: not_starts_with, value: bob }
            - { attribute: email, op: not_ends_with, value: .org }
            - { attribute: email, op: matches, value: '(?i)^A\w+@' }
            - { attribute: age, op: gt, value: 29 }
            - { attribute: age, op: gte, value: 30 }
            - { attribute: age, op: lt, value: 31 }
            - { attribute: age, op: lte, value: 30 }
            - { attribute: app, op: semver_eq, value: '1.10.0' }
            - { attribute: app, op: semver_ne, value: '1.1.0' }
            - { attribute: app, op: semver_gt, value: '1.9.0' }
            - { attribute: app, op: semver_gte, value: '1.10.0' }
            - { attribute: app, op: semver_lt, value: '2.0.0' }
            - { attribute: app, op: semver_lte, value: '1.10.0' }
            - { attribute: joined, op: before, value: 2021-01-01 }
            - { attribute: $now, op: after, value: 1600000000 }
            - { attribute: email, op: exists }
            - { attribute: phone, op: not_exists }
            - attribute: email
              op: sha256_in
              salt: pepper
              value:
                [
                  '831740710d6a8225c6ad8e71610353afdfcf9f6a3caa448dc11ab17a513081c2',
                ]
        serve: on
      - when:
          - any: [{ flag: search, variant: hybrid }]
          - not: { segment: testers }
        serve: on
    default: off

  quarters:
    variants: { a: 1, b: 2, c: 3, d: 4.5 }
    default: { split: { a: 25, b: 25, c: 12.5, d: 37.5 } }

  invoices:
    default: { split: { on: 50, off: 50 }, by: org.id, salt: billing }

  new-storage:
    default:
      ramp: { from: off, to: on, start: 2020-02-01, end: 2020-02-15 }

  sale:
    default:
      schedule:
        - serve: off
        - { from: '2020-03-20T09:00:00+01:00', serve: on }
