FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
ENV UV_PROJECT_ENVIRONMENT=/opt/wearwise UV_COMPILE_BYTECODE=1 UV_NO_CACHE=1
COPY pyproject.toml uv.lock README.md LICENSE ./
RUN uv sync --frozen --no-default-groups --no-install-project
COPY solver solver
COPY services services
COPY api api
COPY worker worker
COPY sdk sdk
COPY cli cli
RUN uv sync --frozen --no-default-groups --no-editable

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home wearwise && install -d -o wearwise /data
COPY --from=build /opt/wearwise /opt/wearwise
ENV PATH=/opt/wearwise/bin:$PATH WEARWISE_DATA=/data
USER 10001
WORKDIR /home/wearwise
# The kernels go to the user's cache, which stays writable: on another kind of processor they are compiled again.
RUN python -c "from wearwise.solver.engine import warm_up; warm_up()"
EXPOSE 8000
ENTRYPOINT ["wearwise"]
CMD ["serve", "--host", "0.0.0.0"]
