# Three targets; docs/how-to/docker.md has the commands.
#   source     compiles HTK from your own download (the default)
#   binaries   takes HTK tools that you already have
#   embedded   has no HTK, and is the only one that HTK's licence lets you publish

# Debian 12 or later, or a system based on it, with Python 3.11 or later in its packages.
ARG BASE=docker.io/library/debian:bookworm-slim


FROM ${BASE} AS htk-build
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates curl
ARG HTK_URL=https://htk.eng.cam.ac.uk/ftp/software/HTK-3.4.1.tar.gz
ARG HTK_SHA256=42297b036ce3a47adeab26aaa42f51ac4b370ead7f53bab75fd27a52d38ae5ac
ARG HTS=no
WORKDIR /build
COPY docker/htk/ docker/get_htk.sh docker/compile_htk.sh ./
RUN --mount=type=secret,id=htk-login sh get_htk.sh
# The lists of the first layer may be months old by the time that a user returns with the tarball.
RUN apt-get update \
    && apt-get install -y --no-install-recommends autotools-dev bzip2 gcc libc6-dev make patch \
    && sh compile_htk.sh


FROM ${BASE} AS runtime
RUN apt-get update && apt-get install -y --no-install-recommends python3 tini && rm -rf /var/lib/apt/lists/*
ENV PATH=/opt/htk:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8 ORT_DISABLE_TELEMETRY=1
COPY --chmod=755 docker/entrypoint.sh /usr/local/bin/autoseg-htk
WORKDIR /data
# As process 1, Python would ignore a `docker stop` that came before it had set its handlers.
ENTRYPOINT ["tini", "-s", "--", "autoseg-htk"]
CMD ["--help"]


FROM runtime AS package
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates python3-venv
COPY docker/requirements.txt docker/build-requirements.txt /src/
# Without isolation, a package that has no wheel is built by the locked tools too.
RUN python3 -m venv /opt/autoseg-htk \
    && /opt/autoseg-htk/bin/pip install --no-cache-dir --require-hashes -r /src/build-requirements.txt \
    && /opt/autoseg-htk/bin/pip install --no-cache-dir --require-hashes --no-build-isolation -r /src/requirements.txt
COPY LICENSE README.md pyproject.toml docker/warm_kernels.py /src/
COPY autoseg_htk /src/autoseg_htk
COPY htk_templates /src/htk_templates
COPY orchestrator /src/orchestrator
COPY examples /opt/autoseg-htk/examples
RUN /opt/autoseg-htk/bin/pip install --no-index --no-build-isolation "/src[languages,media,review]" \
    && /opt/autoseg-htk/bin/pip uninstall -y hatchling pip setuptools \
    && mkdir /opt/autoseg-htk/kernels \
    && AUTOSEG_HTK_UNMOUNTED=1 /opt/autoseg-htk/bin/python /src/warm_kernels.py /opt/autoseg-htk/examples /opt/autoseg-htk/kernels \
    && chmod -R a+rX /opt/autoseg-htk \
    && chmod -R a+rwX /opt/autoseg-htk/kernels


FROM runtime AS embedded
COPY --from=package /opt/autoseg-htk /opt/autoseg-htk


FROM embedded AS binaries
COPY --chmod=755 docker/htk/ /opt/htk/
RUN --mount=type=bind,source=docker,target=/mnt sh /mnt/try_htk.sh


FROM embedded AS source
COPY --from=htk-build /opt/htk/bin/ /opt/htk/
RUN --mount=type=bind,source=docker,target=/mnt sh /mnt/try_htk.sh
