# Build from the repository's root:  docker build -f deploy/Dockerfile -t flagrelay .
# BASE is any Debian-based image with Node and npm.
ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /source
COPY . .
# The package bundles the relay with its production dependencies, and no others.
RUN npm run setup \
  && npm pack --ignore-scripts --silent --pack-destination /tmp \
  && mkdir /app \
  && tar -xzf /tmp/flagrelay-*.tgz -C /app --strip-components 1

FROM ${BASE}
# git and ssh are for the git source. tini passes signals on, and reaps git's children.
RUN apt-get update \
  && apt-get install -y --no-install-recommends ca-certificates git openssh-client tini \
  && rm -rf /var/lib/apt/lists/* \
  && useradd --uid 10001 --gid 0 --home-dir /tmp --no-create-home flagrelay \
  && install -d -o 10001 -g 0 -m 770 /var/lib/flagrelay \
  && ln -s /app/bin/flagrelay.js /usr/local/bin/flagrelay
COPY --from=build /app /app

ENV NODE_ENV=production FLAGRELAY_DATA_DIR=/var/lib/flagrelay
USER 10001:0
# With this and /tmp writable, the root can be read-only.
VOLUME /var/lib/flagrelay
EXPOSE 8050 8051 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=15s \
  CMD ["node", "-e", "const { env } = process; fetch(`http://127.0.0.1:${env.FLAGRELAY_DIAG_PORT || env.CONFIGCAT_DIAG_PORT || 8051}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["tini", "--", "flagrelay"]
CMD []
