# An example. From the top of the source tree:
#
#     docker build -f etc/container/Dockerfile -t scoped-example .
#     docker run --rm --read-only --tmpfs /tmp -p 127.0.0.1:8000:8000 scoped-example

FROM debian:12-slim AS build
COPY . /src
RUN rm -rf /src/build-static && /src/scripts/static

FROM debian:12-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 redis-server \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/build-static/scoped /src/build-static/scopectl \
    /src/build-static/scoped-gateway /usr/local/bin/
COPY etc/container/container.ini /etc/scoped/scoped.ini
ENV BIND=0.0.0.0 SCOPED_SOCKET=/tmp/scoped.sock
USER 65534:65534
EXPOSE 8000 9001
HEALTHCHECK CMD ["scopectl", "health"]
ENTRYPOINT ["scoped", "-c", "/etc/scoped/scoped.ini"]
