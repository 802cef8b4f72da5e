FROM python:3.11-slim AS build

RUN python -m venv /opt/drrp
ENV PATH=/opt/drrp/bin:$PATH
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .


FROM python:3.11-slim

RUN useradd --uid 10001 --create-home drrp \
    && install --directory --owner drrp --mode 700 /var/lib/drrp /var/cache/drrp
COPY --from=build /opt/drrp /opt/drrp
ENV PATH=/opt/drrp/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    DRRP_HOME=/var/lib/drrp \
    NUMBA_CACHE_DIR=/var/cache/drrp
USER 10001
WORKDIR /var/lib/drrp

# Compiled now, so that the first plan does not wait for it.
RUN python -c "from planning.engine.methods.auto import compile_kernels; compile_kernels()"

VOLUME /var/lib/drrp
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=15s --start-period=60s \
    CMD ["python", "-c", "import http.client as h, sys; c = h.HTTPConnection('127.0.0.1', 8000, timeout=10); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["drrp"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
