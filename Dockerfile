# See docs/deployment.md. The build is native, so this one file serves x86-64 and ARM64 hosts.
FROM docker.io/library/rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN binary=$(deploy/build-static) && deploy/container/lay-out "$binary" /image

FROM scratch
LABEL org.opencontainers.image.title="opmeter" \
      org.opencontainers.image.description="Operational metering for NESO"
COPY --from=build /image/root/ /
COPY --from=build --chown=65532:65532 /image/state/ /var/lib/opmeter/
ENV PATH=/usr/bin \
    OPMETER__STATE_DIR=/var/lib/opmeter
# Mount the site here, where every command finds opmeter.toml.
WORKDIR /etc/opmeter
USER 65532:65532
VOLUME /var/lib/opmeter
HEALTHCHECK --interval=15s --timeout=12s --start-period=30s --retries=2 CMD ["/usr/bin/opmeter", "health"]
ENTRYPOINT ["/usr/bin/opmeter"]
CMD ["run"]
