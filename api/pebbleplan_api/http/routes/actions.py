"""Cancel, retry and delete, which are alike for a job and for a batch."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query

from pebbleplan_api.backends.backend import Retry
from pebbleplan_api.http import schema
from pebbleplan_api.http.refusals import log
from pebbleplan_api.http.service import CurrentService
from pebbleplan_api.http.submissions import parameters_of
from pebbleplan_storage.records import Batch, Job


class RetryOptions(parameters_of(Retry)):  # type: ignore[misc]
    pass


def add_actions(router: APIRouter, kind: Literal["job", "batch"]) -> None:
    def known_id(id: str, service: CurrentService) -> str:
        """A batch's id does not work among the jobs, nor a job's among the batches."""
        return (service.catalog.job(id) if kind == "job" else service.catalog.batch(id)).id

    changes = {"response_model": Job if kind == "job" else Batch, **schema.MAY_CONFLICT}

    @router.post("/{id}/cancel", name=f"cancel_{kind}", **changes)
    def cancel(id: Annotated[str, Depends(known_id)], service: CurrentService) -> Job | Batch:
        """Stop whatever has not ended. It stays cancelled until it is retried."""
        cancelled = service.backend.cancel(id)
        log.info("%s %s: Cancelled.", kind, id)
        return cancelled

    @router.post("/{id}/retry", name=f"retry_{kind}", **changes)
    def retry(
        id: Annotated[str, Depends(known_id)],
        given: Annotated[RetryOptions, Query()],
        service: CurrentService,
    ) -> Job | Batch:
        """Queue again whatever has failed or was cancelled, or else whatever is unproven."""
        retried = service.backend.retry(id, Retry(**given.model_dump()))
        log.info("%s %s: Queued again.", kind, id)
        return retried

    @router.delete("/{id}", name=f"delete_{kind}", status_code=204)
    def delete(id: Annotated[str, Depends(known_id)], service: CurrentService) -> None:
        """Remove it for good, in any state, with its plans."""
        service.backend.delete(id)
        log.info("%s %s: Deleted.", kind, id)
