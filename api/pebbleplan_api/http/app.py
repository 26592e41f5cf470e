"""The routes, guards and error handlers, put together."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from pebbleplan import __version__
from pebbleplan_api.http.guards import Guards
from pebbleplan_api.http.refusals import HANDLERS
from pebbleplan_api.http.routes import batches, jobs, monitoring
from pebbleplan_api.http.schema import complete_schema
from pebbleplan_api.http.service import Service

STATIC = Path(__file__).with_name("static")


def create_app(service: Service, token: str | None) -> FastAPI:
    app = FastAPI(
        title="pebbleplan",
        summary="Collision-free plans for interchangeable robots, in the fewest moves or steps",
        version=__version__,
        # FastAPI's own documentation pages load scripts from other hosts, so /docs is ours.
        docs_url=None,
        redoc_url=None,
        exception_handlers=HANDLERS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for router in (jobs.router, jobs.previews, *batches.ROUTERS, monitoring.router):
        app.include_router(router)
    app.add_api_route("/", page, methods=["GET", "HEAD"], include_in_schema=False)
    app.add_api_route("/docs", docs, methods=["GET", "HEAD"], include_in_schema=False)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_middleware(GZipMiddleware, compresslevel=1)
    app.add_middleware(Guards, token=token)
    complete_schema(app.openapi(), needs_token=token is not None)
    return app


async def page() -> FileResponse:
    return FileResponse(STATIC / "index.html")


async def docs() -> FileResponse:
    return FileResponse(STATIC / "docs.html")
