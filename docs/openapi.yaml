openapi: 3.1.0
info:
  title: Flagrelay
  version: 0.1.0
  license: { name: Apache-2.0, identifier: Apache-2.0 }
  description: >-
    Flagrelay's own routes. OFREP's evaluation routes and the vendors' routes
    follow their own specifications; routes.md lists them. On the main port, the
    prefix `/env/{id}` may stand before any path to name an environment.
servers: [url: 'http://localhost:8050']
security: [apiKey: [], bearer: []]
tags:
  - { name: flags, description: For providers and applications. }
  - { name: management, description: Needs one of `admin.keys`. }
  - { name: diagnostics, description: On a port of its own. }

paths:
  /v1/flag/configuration:
    get:
      tags: [flags]
      summary: The document, for evaluation in process
      description: Needs a server key, unless the environment has `public_rules`.
      security: &keyOrOpen [apiKey: [], bearer: [], {}]
      parameters:
        - $ref: '#/components/parameters/IfNoneMatch'
        - name: X-Flagrelay-Nonce
          in: header
          description: Repeated in the signature.
          schema: { type: string, maxLength: 128 }
      responses:
        '200':
          description: The document as its source gave it.
          headers:
            ETag: { $ref: '#/components/headers/ETag' }
            X-Flagrelay-Signature:
              description: With `signing`, a detached ES256 JWS over the body.
              schema: { type: string }
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Configuration' }
        '304': { $ref: '#/components/responses/NotModified' }
        default: { $ref: '#/components/responses/Error' }
  /v1/values:
    get:
      tags: [flags]
      summary: Every flag's bare value
      security: *keyOrOpen
      parameters:
        - $ref: '#/components/parameters/Context'
        - $ref: '#/components/parameters/IfNoneMatch'
      responses:
        '200':
          description: Values by key. Flags that give no value are left out.
          headers: &etag { ETag: { $ref: '#/components/headers/ETag' } }
          content: { application/json: { schema: { type: object } } }
        '304': { $ref: '#/components/responses/NotModified' }
        default: { $ref: '#/components/responses/Error' }
  /v1/values/{key}:
    get:
      tags: [flags]
      summary: One flag's bare value
      security: *keyOrOpen
      parameters:
        - $ref: '#/components/parameters/Key'
        - $ref: '#/components/parameters/Context'
      responses:
        '200':
          description: The value, or `null` where the caller's default applies.
          content: { application/json: { schema: {} } }
        default: { $ref: '#/components/responses/Error' }
  /v1/data/collector:
    post:
      tags: [flags]
      summary: Take a batch of events
      security: *keyOrOpen
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/Batch' }
      responses:
        '200':
          description: The batch is stored, except for its malformed events.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Receipt' }
        default: { $ref: '#/components/responses/Error' }
  /ofrep/v1/events:
    get:
      tags: [flags]
      summary: Learn when to evaluate again
      security: [apiKey: [], bearer: [], streamToken: [], {}]
      parameters:
        - name: since
          in: query
          description: A revision. If it is not current, a message comes at once.
          schema: { type: string }
        - name: Last-Event-ID
          in: header
          description: Wins over `since`.
          schema: { type: string }
      responses:
        '200':
          description: Each message is `{"type":"refetchEvaluation","etag":"…"}`.
          content: { text/event-stream: { schema: { type: string } } }
        default: { $ref: '#/components/responses/Error' }
  /.well-known/jwks.json:
    get:
      tags: [flags]
      summary: The public signing key, or 404 without `signing`
      security: []
      responses:
        '200':
          description: A JSON Web Key Set.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/KeySet' }
        default: { $ref: '#/components/responses/Error' }
  /hook/{environment}:
    parameters:
      - $ref: '#/components/parameters/Environment'
    get: &hook
      tags: [flags]
      summary: Fetch from the source now
      description: With `webhook_signing_key`, needs a proof from webhooks.md.
      security: []
      responses: &hookAnswers
        '200': { description: Accepted. }
        default:
          description: 400 for a bad signature, 401, 404 or 413.
          content: { text/plain: { schema: { type: string } } }
    post: *hook
  /hook-test:
    get: &hookTest
      tags: [flags]
      summary: Take a webhook, and fetch nothing
      security: []
      responses: *hookAnswers
    post: *hookTest

  /admin/v1/environments:
    get:
      tags: [management]
      summary: List environments
      parameters: &paging
        - $ref: '#/components/parameters/Limit'
        - $ref: '#/components/parameters/Offset'
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page'
                properties:
                  items:
                    items: { $ref: '#/components/schemas/Environment' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}:
    parameters: &environment
      - $ref: '#/components/parameters/Environment'
    get:
      tags: [management]
      summary: An environment's health, and whether it can be edited
      responses:
        '200':
          description: The environment.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Environment' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/problems:
    parameters: *environment
    get:
      tags: [management]
      summary: List the problems in the document being served
      parameters: *paging
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page'
                properties:
                  items:
                    items: { $ref: '#/components/schemas/Finding' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/activity:
    parameters: *environment
    get:
      tags: [management]
      summary: Recent evaluations on this node
      parameters:
        - name: flag
          in: query
          schema: { type: array, items: { type: string } }
      responses:
        '200':
          description: Counts by flag and variant, oldest step first.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Activity' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/evaluate:
    parameters: *environment
    post:
      tags: [management]
      summary: Try every flag for a context and a time
      description: Nothing is counted or recorded.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                context: { type: object }
                at: { type: string, description: ISO 8601. Unset is now. }
      responses:
        '200':
          description: Each result, with the rule behind it.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Trial' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/flags:
    $ref: '#/components/pathItems/Definitions'
  /admin/v1/environments/{environment}/flags/{key}:
    $ref: '#/components/pathItems/Definition'
  /admin/v1/environments/{environment}/segments:
    $ref: '#/components/pathItems/Definitions'
  /admin/v1/environments/{environment}/segments/{key}:
    $ref: '#/components/pathItems/Definition'
  /admin/v1/environments/{environment}/segments/{key}/usage:
    parameters: &member
      - $ref: '#/components/parameters/Environment'
      - $ref: '#/components/parameters/Key'
    get:
      tags: [management]
      summary: What uses a segment, directly or not
      responses:
        '200':
          description: Their keys.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Usage' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/webhooks:
    parameters: *environment
    get:
      tags: [management]
      summary: List managed webhooks
      parameters: *paging
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page'
                properties:
                  items:
                    items: { $ref: '#/components/schemas/Webhook' }
        default: { $ref: '#/components/responses/Problem' }
    post:
      tags: [management]
      summary: Create a webhook; the body has its `key`
      parameters: &reason
        - $ref: '#/components/parameters/Reason'
      requestBody: { $ref: '#/components/requestBodies/Webhook' }
      responses:
        '201': { $ref: '#/components/responses/Webhook' }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/webhooks/{key}:
    parameters: *member
    get:
      tags: [management]
      summary: Read a webhook, without its secrets
      parameters: &cached
        - $ref: '#/components/parameters/IfNoneMatch'
      responses:
        '200': { $ref: '#/components/responses/Webhook' }
        '304': { $ref: '#/components/responses/NotModified' }
        default: { $ref: '#/components/responses/Problem' }
    put:
      tags: [management]
      summary: Replace or create a webhook
      parameters: &edit
        - $ref: '#/components/parameters/IfMatch'
        - $ref: '#/components/parameters/Reason'
      requestBody: { $ref: '#/components/requestBodies/Webhook' }
      responses:
        '200': { $ref: '#/components/responses/Webhook' }
        '201': { $ref: '#/components/responses/Webhook' }
        default: { $ref: '#/components/responses/Problem' }
    patch:
      tags: [management]
      summary: Change part of a webhook
      parameters: *edit
      requestBody: { $ref: '#/components/requestBodies/Patch' }
      responses:
        '200': { $ref: '#/components/responses/Webhook' }
        default: { $ref: '#/components/responses/Problem' }
    delete: &delete
      tags: [management]
      summary: Delete it
      parameters: *edit
      responses:
        '202': { $ref: '#/components/responses/Pending' }
        '204': { description: Deleted. }
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/history:
    parameters: *environment
    get:
      tags: [management]
      summary: List edits, newest first
      description: The ETag is the latest version, for a restore's `If-Match`.
      parameters: *paging
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page'
                properties:
                  items:
                    items: { $ref: '#/components/schemas/Entry' }
          headers: *etag
        default: { $ref: '#/components/responses/Problem' }
  /admin/v1/environments/{environment}/history/{version}/restore:
    parameters:
      - $ref: '#/components/parameters/Environment'
      - { name: version, in: path, required: true, schema: { type: integer } }
    post:
      tags: [management]
      summary: Set flags and segments to what they were at a version
      parameters: *edit
      responses:
        '200':
          description: The version that is current now.
          content:
            application/json:
              schema:
                type: object
                required: [version]
                properties: { version: { type: integer } }
        '202': { $ref: '#/components/responses/Pending' }
        default: { $ref: '#/components/responses/Problem' }

  /healthz:
    servers: &diagnostics [url: 'http://localhost:8051']
    get:
      tags: [diagnostics]
      summary: Liveness
      security: []
      responses:
        '200': { $ref: '#/components/responses/Probe' }
  /readyz:
    servers: *diagnostics
    get:
      tags: [diagnostics]
      summary: 503 until every environment has flags, and while stopping
      security: []
      parameters:
        - name: require
          in: query
          description: With `any`, an environment that has failed its first load is not waited for, provided that another has flags.
          schema: { enum: [any] }
      responses:
        '200': { $ref: '#/components/responses/Probe' }
        '400': { $ref: '#/components/responses/Probe' }
        '503': { $ref: '#/components/responses/Probe' }
  /status:
    servers: *diagnostics
    get:
      tags: [diagnostics]
      summary: The health of each source, the cache and the exporters
      description: With `http.status.enabled`, also on the main port.
      security: []
      responses:
        '200':
          description: ConfigCat Proxy's shape, extended.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Status' }
  /metrics:
    servers: *diagnostics
    get:
      tags: [diagnostics]
      summary: Metrics
      security: []
      responses:
        '200':
          description: Prometheus's text format.
          content: { text/plain: { schema: { type: string } } }

components:
  securitySchemes:
    apiKey: { type: apiKey, in: header, name: X-API-Key }
    bearer: { type: http, scheme: bearer }
    streamToken:
      description: From `eventStreams` in OFREP's bulk response.
      type: apiKey
      in: query
      name: token

  pathItems:
    Definitions:
      parameters: *environment
      get:
        tags: [management]
        summary: List them
        parameters: *paging
        responses:
          '200':
            description: A page.
            content:
              application/json:
                schema:
                  $ref: '#/components/schemas/Page'
                  properties:
                    items:
                      items: { $ref: '#/components/schemas/Definition' }
          default: { $ref: '#/components/responses/Problem' }
      post:
        tags: [management]
        summary: Create one; the body has its `key`
        parameters: *reason
        requestBody: { $ref: '#/components/requestBodies/Definition' }
        responses:
          '201': { $ref: '#/components/responses/Definition' }
          '202': { $ref: '#/components/responses/Pending' }
          default: { $ref: '#/components/responses/Problem' }
    Definition:
      parameters: *member
      get:
        tags: [management]
        summary: Read it
        parameters: *cached
        responses:
          '200': { $ref: '#/components/responses/Definition' }
          '304': { $ref: '#/components/responses/NotModified' }
          default: { $ref: '#/components/responses/Problem' }
      put:
        tags: [management]
        summary: Replace or create it
        parameters: *edit
        requestBody: { $ref: '#/components/requestBodies/Definition' }
        responses:
          '200': { $ref: '#/components/responses/Definition' }
          '201': { $ref: '#/components/responses/Definition' }
          '202': { $ref: '#/components/responses/Pending' }
          default: { $ref: '#/components/responses/Problem' }
      patch:
        tags: [management]
        summary: Change part of it
        parameters: *edit
        requestBody: { $ref: '#/components/requestBodies/Patch' }
        responses:
          '200': { $ref: '#/components/responses/Definition' }
          '202': { $ref: '#/components/responses/Pending' }
          default: { $ref: '#/components/responses/Problem' }
      delete: *delete

  parameters:
    Environment:
      { name: environment, in: path, required: true, schema: { type: string } }
    Key: { name: key, in: path, required: true, schema: { type: string } }
    Context:
      name: context
      in: query
      description: Each parameter is a text attribute. A repeated one is a list.
      schema: { type: object, additionalProperties: { type: string } }
    Limit:
      name: limit
      in: query
      schema: { type: integer, minimum: 0, maximum: 1000, default: 100 }
    Offset:
      name: offset
      in: query
      schema: { type: integer, minimum: 0, default: 0 }
    Reason:
      name: reason
      in: query
      description: Kept in the history.
      schema: { type: string, maxLength: 1000 }
    IfMatch: { name: If-Match, in: header, schema: { type: string } }
    IfNoneMatch: { name: If-None-Match, in: header, schema: { type: string } }

  headers:
    ETag: { required: true, schema: { type: string } }

  requestBodies:
    Definition:
      required: true
      description: A definition in the Flagrelay format; see flags.md.
      content:
        application/json:
          schema: { type: object, properties: { key: { type: string } } }
    Webhook:
      required: true
      content:
        application/json:
          schema:
            type: object
            required: [url]
            properties:
              key: { type: string }
              url: { type: string, format: uri }
              secret:
                description: Left out, it stays. `null` removes it.
                type: [string, 'null']
              meta: { type: object }
              headers:
                description: The value `********` keeps a header as it is.
                type: object
                additionalProperties: { type: string }
    Patch:
      required: true
      description: RFC 6902, applied to the body that `GET` gives.
      content:
        application/json-patch+json:
          schema:
            type: array
            maxItems: 1000
            items:
              type: object
              required: [op, path]
              properties:
                op: { enum: [add, remove, replace, move, copy, test] }
                path: { type: string }
                from: { type: string }
                value: {}

  responses:
    NotModified: { description: '`If-None-Match` is current.', headers: *etag }
    Definition:
      description: The flag or segment. A 201 also has `Location`.
      headers: *etag
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Definition' }
    Pending:
      description: The edit is stored, but this node does not serve it yet. The body is that of any other success.
    Webhook:
      description: The webhook. A 201 also has `Location`.
      headers: *etag
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Webhook' }
    Probe:
      description: The relay's state.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Probe' }
    Error:
      description: A refusal, or a flag's error. routes.md lists the statuses.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
    Problem:
      description: RFC 9457. management.md lists the statuses.
      content:
        application/problem+json:
          schema: { $ref: '#/components/schemas/Problem' }

  schemas:
    Format:
      enum:
        [flagrelay, configcat, launchdarkly, flagsmith, flagd, cloudbees, goff]
    Source:
      enum:
        [
          file,
          http,
          git,
          configcat,
          launchdarkly,
          flagsmith,
          relay,
          goff,
          store,
        ]
    State: { enum: [initializing, healthy, degraded, down] }
    Time: { type: string, format: date-time }
    Texts: { type: array, items: { type: string } }
    Path: { type: array, items: { type: [string, integer] } }
    ErrorCode:
      enum:
        [
          FLAG_NOT_FOUND,
          PARSE_ERROR,
          TARGETING_KEY_MISSING,
          INVALID_CONTEXT,
          GENERAL,
        ]
    Error:
      type: object
      required: [errorCode, errorDetails]
      properties:
        key: { type: string }
        errorCode: { $ref: '#/components/schemas/ErrorCode' }
        errorDetails: { type: string }
        metadata: { type: object }
    Configuration:
      type: object
      required: [format, document, defaultContext]
      properties:
        format: { $ref: '#/components/schemas/Format' }
        document: { type: object }
        defaultContext: { type: object }
    Batch:
      type: object
      required: [events]
      properties:
        meta: { type: object }
        apiKey:
          { type: string, description: 'A client key, if not in a header.' }
        events:
          type: array
          items:
            type: object
            required: [key]
            properties:
              kind: { enum: [feature, tracking], default: feature }
              key: { type: string, minLength: 1 }
              id: { type: string, minLength: 1 }
              userKey: { type: string }
              contextKind: { type: string }
              creationDate: { type: number, description: Seconds since 1970. }
              variation: { type: string }
              value: {}
              default: { type: boolean }
              source: { type: string }
              evaluationContext: { type: object }
              trackingEventDetails: { type: object }
              metadata: { type: object }
    Receipt:
      type: object
      required: [ingestedContentCount]
      properties:
        ingestedContentCount: { type: integer }
        refusedCount: { type: integer }
        refused:
          type: array
          items:
            type: object
            required: [index, reason]
            properties:
              index: { type: integer }
              reason: { type: string }
    KeySet:
      type: object
      required: [keys]
      properties:
        keys:
          type: array
          items: { type: object, required: [kty, crv, x, y, kid] }
    Problem:
      type: object
      required: [type, title, status, detail]
      properties:
        type: { type: string }
        title: { type: string }
        status: { type: integer }
        detail: { type: string }
        problems:
          { type: array, items: { $ref: '#/components/schemas/Finding' } }
        usage: { $ref: '#/components/schemas/Usage' }
    Page:
      type: object
      required: [items, total, limit, offset]
      properties:
        items: { type: array }
        total: { type: integer }
        limit: { type: integer }
        offset: { type: integer }
    Environment:
      type: object
      required: [id, source, status, flags, problems, editable]
      properties:
        id: { type: string }
        source: { $ref: '#/components/schemas/Source' }
        status: { $ref: '#/components/schemas/State' }
        error: { type: string }
        ageSeconds: { type: integer }
        format: { $ref: '#/components/schemas/Format' }
        release: { type: string, description: Changes with the document. }
        flags: { type: integer }
        problems: { type: integer }
        editable: { type: boolean }
        readOnlyReason: { type: string }
    Finding:
      type: object
      required: [message, path]
      properties:
        severity: { enum: [error, warning] }
        message: { type: string }
        path: { $ref: '#/components/schemas/Path' }
        flag: { type: string }
    Activity:
      type: object
      required: [flags]
      properties:
        stepSeconds: { type: integer }
        flags:
          type: object
          additionalProperties:
            type: object
            additionalProperties: { type: array, items: { type: integer } }
    Trial:
      type: object
      required: [at, results]
      properties:
        at: { $ref: '#/components/schemas/Time' }
        results:
          type: array
          items:
            type: object
            required: [key, reason]
            properties:
              key: { type: string }
              value: { description: Absent where the caller's default applies. }
              variant: { type: string }
              reason:
                enum: [STATIC, DEFAULT, TARGETING_MATCH, SPLIT, DISABLED, ERROR]
              rule: { type: string }
              metadata: { type: object }
              errorCode: { $ref: '#/components/schemas/ErrorCode' }
              errorMessage: { type: string }
    Definition:
      description: A flag or segment in its environment's format, plus `key`.
      type: object
      required: [key]
      properties:
        key: { type: string }
      additionalProperties: true
    Usage:
      type: object
      required: [flags, segments]
      properties:
        flags: { $ref: '#/components/schemas/Texts' }
        segments: { $ref: '#/components/schemas/Texts' }
    Webhook:
      type: object
      required: [key, url, hasSecret, meta, headers]
      properties:
        key: { type: string }
        url: { type: string, format: uri }
        hasSecret: { type: boolean }
        meta: { type: object }
        headers: { type: object, additionalProperties: { const: '********' } }
    Entry:
      type: object
      required: [version, time, actor, changes]
      properties:
        version: { type: integer }
        time: { $ref: '#/components/schemas/Time' }
        actor:
          description: The admin key's fingerprint; `null` for an edit by hand.
          type: [string, 'null']
        reason: { type: string }
        changes:
          type: array
          items:
            type: object
            required: [kind, key]
            properties:
              kind: { enum: [flags, segments, webhooks] }
              key: { type: string }
              before: { description: Absent if it was created. }
              after: { description: Absent if it was deleted. }
    Probe:
      type: object
      required: [status]
      properties:
        status: { enum: [alive, ready, loading, stopping, invalid] }
        error: { type: string }
        waitingFor: { $ref: '#/components/schemas/Texts' }
    Status:
      type: object
      required: [status, sdks, cache]
      properties:
        status: { $ref: '#/components/schemas/State' }
        sdks:
          description: By environment id.
          type: object
          additionalProperties:
            type: object
            required: [key, mode, source]
            properties:
              key: { type: string, description: "The source's key, masked." }
              mode: { enum: [online, offline] }
              source:
                type: object
                required: [type, kind, status, records]
                properties:
                  type: { enum: [file, remote, cache] }
                  kind: { $ref: '#/components/schemas/Source' }
                  status: { $ref: '#/components/schemas/State' }
                  error: { type: string }
                  checkedAt: { $ref: '#/components/schemas/Time' }
                  records: { $ref: '#/components/schemas/Texts' }
              snapshot:
                type: object
                required: [format, etag, fetchedAt, flags, problems]
                properties:
                  format: { $ref: '#/components/schemas/Format' }
                  etag: { type: string }
                  fetchedAt: { $ref: '#/components/schemas/Time' }
                  origin: { enum: [source, cache, disk] }
                  ageSeconds: { type: number }
                  flags: { type: integer }
                  problems: { type: integer }
        cache:
          type: object
          required: [status, records]
          properties:
            store: { enum: [redis, mongodb, dynamodb] }
            status: { enum: [n/a, initializing, healthy, degraded, down] }
            error: { type: string }
            checkedAt: { $ref: '#/components/schemas/Time' }
            records: { type: [array, 'null'], items: { type: string } }
        dataDir:
          type: object
          required: [status, records]
          properties:
            status: { $ref: '#/components/schemas/State' }
            error: { type: string }
            checkedAt: { $ref: '#/components/schemas/Time' }
            records: { $ref: '#/components/schemas/Texts' }
        events:
          type: object
          required: [status]
          properties:
            status: { enum: [n/a, healthy, degraded] }
            spool:
              type: object
              required: [type, status, bytes, limitBytes]
              properties:
                type: { enum: [disk, memory] }
                status: { $ref: '#/components/schemas/State' }
                error: { type: string }
                bytes: { type: integer }
                limitBytes: { type: integer }
            dropped: { type: object, additionalProperties: { type: integer } }
            orphaned:
              description: The events that are kept for each exporter that is not configured.
              type: object
              additionalProperties: { type: integer }
            exporters:
              description: By name.
              type: object
              additionalProperties:
                type: object
                required: [type, status, waiting, exported, setAside, records]
                properties:
                  type: { type: string }
                  status: { $ref: '#/components/schemas/State' }
                  error: { type: string }
                  waiting: { type: integer }
                  exported: { type: integer }
                  setAside: { type: integer }
                  streamLength: { type: integer }
                  canFillCache: { type: boolean }
                  warning: { type: string }
                  records: { $ref: '#/components/schemas/Texts' }
