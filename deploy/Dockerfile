# From the repository's root: docker build -f deploy/Dockerfile -t eegdfa .
FROM rust:1-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /usr/local

FROM debian:bookworm-slim
# The Vulkan loader and Mesa's AMD and Intel drivers. NVIDIA's container toolkit brings its own driver, which needs
# libegl1 and libxext6.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libegl1 libvulkan1 libxext6 mesa-vulkan-drivers \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /usr/local/bin/eegdfa /usr/local/bin/
USER 65532:65532
# The server does not start on this address without TLS and authentication.
ENV EEGDFA_LISTEN=0.0.0.0:50051 EEGDFA_LOG_FORMAT=json NVIDIA_DRIVER_CAPABILITIES=graphics,utility
EXPOSE 50051
ENTRYPOINT ["eegdfa"]
CMD ["serve"]
