# yaml-language-server: $schema=../packages/core/flagrelay.schema.json
flagrelay: 1

segments:
  staff:
    description: Everyone with a company address
    when: { attribute: email, op: ends_with, value: '@example.com' }

flags:
  dark-mode: true

  max-upload-mb:
    variants: { small: 10, large: 500 }
    rules:
      - name: paying customers
        when: { attribute: plan, op: in, value: [pro, enterprise] }
        serve: large
    default: small

  checkout:
    description: The new checkout, for staff and a quarter of everyone else
    metadata: { owner: payments }
    variants: { classic: v1, compact: v2 }
    rules:
      - name: staff first
        when: { segment: staff }
        serve: compact
    default: { split: { classic: 75, compact: 25 } }

  spring-sale:
    description: Switches itself on and off
    default:
      schedule:
        - serve: off
        - { from: 2027-03-20T09:00:00Z, serve: on }
        - { from: 2027-04-03T09:00:00Z, serve: off }

  fraud-threshold:
    description: Browsers never see this one
    client: false
    variants: { strict: 0.6, relaxed: 0.9 }
    default: strict
