# YAML as GO Feature Flag's users write it, which its providers cannot read as is.
checkout:
  version: 2
  metadata: { owner: shop }
  variations: { classic: v1, compact: v2 }
  targeting:
    - name: paying
      query: plan eq "PRO"
      variation: compact
    - query: '{"in": [{"var": "country"}, ["CA", "NO"]]}'
      percentage: { classic: 50, compact: 50 }
  defaultRule: { variation: classic }

launch:
  variations: { True: true, False: false }
  defaultRule: { variation: False }
  scheduledRollout:
    - date: 2020-01-15
      defaultRule: { variation: True }

retired:
  disable: yes
  variations: { on: true }
  defaultRule: { variation: on }

greeting:
  variations: { usual: hello }
  defaultRule: { variation: usual }

quiet:
  trackEvents: false
  variations: { limit: 5 }
  defaultRule: { variation: limit }
