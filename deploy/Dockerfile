# From the checkout's root: docker build -f deploy/Dockerfile -t ballast .
FROM debian:bookworm-slim AS build
# Java's packages link their man pages into a directory that the slim image lacks.
RUN mkdir -p /usr/share/man/man1 \
    && apt-get update \
    && apt-get install -y --no-install-recommends maven openjdk-17-jdk-headless
WORKDIR /src
COPY . .
RUN mvn -B -q -Dquick -Dmaven.test.skip=true -pl deploy -am package

FROM debian:bookworm-slim AS installed
RUN --mount=from=build,source=/src/deploy/target,target=/packages \
    mkdir -p /usr/share/man/man1 \
    && apt-get update \
    && apt-get install -y --no-install-recommends /packages/ballast_*_all.deb \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o ballast -g ballast -m 700 /var/lib/ballast
ENV BALLAST_STATE_DIR=/var/lib/ballast
VOLUME /var/lib/ballast

# For `forwarding: kernel`; build it with --target kernel. An engine gives an added capability to root alone, so this
# starts as root, and passes it on to the user ballast.
FROM installed AS kernel
ENTRYPOINT ["setpriv", "--reuid=ballast", "--regid=ballast", "--init-groups", "--no-new-privs", \
    "--inh-caps=+net_admin,+net_bind_service", "--ambient-caps=+net_admin,+net_bind_service", "ballast"]
CMD ["run", "--config", "/etc/ballast/ballast.yaml"]

FROM installed
USER ballast
ENTRYPOINT ["ballast"]
CMD ["run", "--config", "/etc/ballast/ballast.yaml"]
