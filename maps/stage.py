"""Makes all maps of a run: has each one modelled and writes its files, unless an earlier run's are still right."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from soilbook.config.remarks import LayerRemark
from soilbook.config.sidecars import reading_only
from soilbook.db.cache import Cache, pack
from soilbook.maps.report.finished_maps import EmbeddedMap, FinishedClassMap, FinishedMap, FinishedMaps
from soilbook.model import fit_class_map, fit_map
from soilbook.model.core.request import ClassMapRequest, MapRequest, RunContext
from soilbook.model.core.results import ClassMapResult, MapResult
from soilbook.model.core.threads import blas

Result = TypeVar("Result", MapResult, ClassMapResult)


def make_maps(
    requests: list[MapRequest],
    class_requests: list[ClassMapRequest],
    run: RunContext,
    *,
    hashes: dict[str, str],
    cache: Cache,
) -> FinishedMaps:
    """`hashes` holds those of the input files, by their names relative to the project."""
    map_cache = MapCache(run, hashes, cache)
    return FinishedMaps(
        numeric=[_finish_numeric_map(request, map_cache) for request in requests],
        classes=[_finish_class_map(request, map_cache) for request in class_requests],
    )


def _finish_numeric_map(request: MapRequest, map_cache: "MapCache") -> FinishedMap:
    key = map_cache.key(request)
    cached, is_remade = map_cache.keep_or_make(key, partial(_make_numeric_map, request))
    return FinishedMap(
        request=request,
        result=cached.result,
        embedded=cached.embedded,
        files=cached.files,
        cache_key=key,
        is_remade=is_remade,
    )


def _finish_class_map(request: ClassMapRequest, map_cache: "MapCache") -> FinishedClassMap:
    cached, is_remade = map_cache.keep_or_make(map_cache.key(request), partial(_make_class_map, request))
    return FinishedClassMap(request=request, result=cached.result, embedded=cached.embedded, is_remade=is_remade)


def _make_numeric_map(request: MapRequest, run: RunContext) -> tuple[MapResult, EmbeddedMap]:
    fitted = fit_map(request, run)
    if fitted.drawing_inputs is None:
        return fitted.result, EmbeddedMap()

    # These load GDAL and Matplotlib, which a run that keeps its maps does without.
    from soilbook.maps.numeric_map import draw_numeric_map
    from soilbook.maps.rasters.geotiffs import write_rasters

    notes = write_rasters(fitted.drawing_inputs.tile_predictor, request, run)
    embedded = draw_numeric_map(request, fitted.result, fitted.drawing_inputs, run)
    return fitted.result.with_notes(notes), embedded


def _make_class_map(request: ClassMapRequest, run: RunContext) -> tuple[ClassMapResult, EmbeddedMap]:
    fitted = fit_class_map(request, run)
    if fitted.tile_predictor is None:
        return fitted.result, EmbeddedMap()

    # These load GDAL and Matplotlib, which a run that keeps its maps does without.
    from soilbook.maps.class_map import draw_class_map
    from soilbook.maps.rasters.geotiffs import write_rasters

    write_rasters(fitted.tile_predictor, request, run)
    return fitted.result, draw_class_map(request, fitted.result, run)


@dataclass(frozen=True)
class CachedMap(Generic[Result]):
    """All that a later run needs of a map, so as not to make it again."""

    result: Result
    embedded: EmbeddedMap
    files: dict[str, str]  # in the output folder, with their hashes
    remarks: list[LayerRemark]  # about the layers that were read for it


class MapCache:
    """Keeps each map under the hash of all that it is made from."""

    def __init__(self, run: RunContext, hashes: dict[str, str], cache: Cache) -> None:
        project = run.project
        self._run = run
        self._cache = cache
        self._input_files = [path for path in project.map_inputs() if project.relative(path) in hashes]
        self._shared_inputs = (
            run.grid,
            [(name, hashes[name]) for name in map(project.relative, self._input_files)],
            project.config.covariates,
            run.seed,
            run.synthetic,
            project.config.project.language,
        )

    def key(self, request: MapRequest | ClassMapRequest) -> str:
        kind = "map" if self._run.draw else "model"
        return self._cache.key(kind, *self._shared_inputs, *request.cache_inputs())

    def keep_or_make(
        self, key: str, make: Callable[[RunContext], tuple[Result, EmbeddedMap]]
    ) -> tuple[CachedMap[Result], bool]:
        """The map, and whether it had to be made. Either way its remarks are added to the run's log."""
        cached: CachedMap[Result] | None = self._cache.get(key)
        if cached is not None and self._run.outputs.keep(cached.files):
            self._run.remarks.extend(cached.remarks)
            return cached, False

        remarks: list[LayerRemark] = []  # a log for this map alone, to be cached with it
        try:
            # BLAS gets one thread, since our own threads use the cores.
            with reading_only(self._input_files), blas().limit(limits=1, user_api="blas"):
                result, embedded = make(replace(self._run, remarks=remarks))
        finally:
            self._run.remarks.extend(remarks)
        made = CachedMap(result, embedded, files=self._run.outputs.written(), remarks=list(dict.fromkeys(remarks)))
        self._cache.put(key, pack(made))
        return made, True
