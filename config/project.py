"""The project file, `soilbook.toml`."""

import glob
import os
import re
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from soilbook.config.errors import SoilbookError, did_you_mean
from soilbook.config.lexicon import Vocabulary, load_vocabulary, read_toml
from soilbook.config.sidecars import with_sidecars, without_sidecars

FILE_NAME = "soilbook.toml"
IGNORE = "ignore"
MOST_BRACKETS = 8  # pairs in one pattern whose readings are all tried

OneOrMany = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


Positive = Annotated[float, Field(gt=0)]
Family = Literal["linear", "spherical", "exponential", "circular", "gaussian", "bessel", "matern"]
TEXTURES = (  # fractions that make 100
    ("usda_sand_pct", "usda_silt_pct", "usda_clay_pct"),
    ("sand_pct", "silt_pct", "clay_pct"),
    ("coarse_sand_pct", "fine_sand_pct", "silt_pct", "clay_pct"),
)


def _transform(name: Any) -> Any:
    return re.sub(r"(box|normal)[-_ ]?", r"\1-", name.lower()) if isinstance(name, str) else name


def _listed_table(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _listed_file(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


class ConfigSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class ProjectSettings(ConfigSection):
    name: str = "Soil survey"
    crs: str | None = None
    datum_shift: str | None = None
    vocabulary: str | None = None
    decisions: str = "decisions.toml"
    language: Literal["en", "sr-Latn"] = "en"
    seed: int = Field(default=1, ge=0)
    synthetic: bool = False


class Hints(ConfigSection):
    """What a user says about files, where soilbook cannot tell."""

    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    encoding: str | None = None


class Source(Hints):
    name: str
    path: str
    sheets: OneOrMany = []
    crs: str | None = None
    silt_limit_mm: float | None = Field(default=None, gt=0.002, lt=0.2)

    @model_validator(mode="before")
    @classmethod
    def _named_by_path(cls, data: Any) -> Any:
        return {"name": data["path"], **data} if isinstance(data, dict) and "path" in data else data


class Coordinates(Hints):
    path: str
    sheet: str | None = None
    crs: str | None = None


class Matching(ConfigSection):
    run_length: int = Field(default=10, ge=2)


class LayerFile(ConfigSection):
    """A path alone, or a table that also says which of the file's layers is meant."""

    path: str
    layer: str | None = None  # of a vector file, or the variable of a NetCDF file

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"path": data} if isinstance(data, str) else data


class LayerSettings(LayerFile):
    """A covariate, or the zones of a map."""

    field: str | None = None  # of a polygon layer
    categorical: bool = False


class Covariates(ConfigSection):
    dem: OneOrMany = []
    bands: OneOrMany = []
    band_nodata: float | None = None
    layers: Annotated[list[LayerSettings], BeforeValidator(_listed_file)] = []
    terrain_scales: list[Positive] | None = None
    pca_share: float = Field(default=0.8, gt=0, le=1)


class Area(ConfigSection):
    boundary: LayerFile | None = None
    mask: Annotated[list[LayerFile], BeforeValidator(_listed_file)] = []
    bounds: tuple[float, float, float, float] | None = None
    cell_size: float | None = Field(default=None, gt=0)

    @field_validator("boundary", mode="before")
    @classmethod
    def _none_if_empty(cls, boundary: Any) -> Any:
        return None if boundary == "" else boundary

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, bounds: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
        if bounds[0] >= bounds[2] or bounds[1] >= bounds[3]:
            raise ValueError("write it as [west, south, east, north]")
        return bounds


class VariogramStructure(ConfigSection):
    """One part of a variogram that the user fixes, on the standardised modelling scale."""

    family: Family
    nugget: float = 0
    partial_sill: float
    range: float
    kappa: float = 1.5
    azimuth: float = 0
    ratio: float = 1


class MapSettings(ConfigSection):
    property: str
    depth: str = "surface"
    depth_method: Literal["spline", "weighted"] = "spline"
    skip_litter: bool = False
    years: tuple[int, int] | None = None
    transform: Annotated[Literal["none", "log", "log1p", "box-cox", "normal-score"], BeforeValidator(_transform)] = (
        "none"
    )
    detection_limit: Positive | None = None
    methods: OneOrMany | None = Field(default=None, min_length=1)
    engine: Literal["soilbook", "pykrige"] = "soilbook"
    neighbours: Annotated[int, Field(ge=4)] | Literal["auto", "all"] = "auto"
    variogram: Annotated[
        Literal["recipe", "robust", "reml"] | Annotated[list[VariogramStructure], Field(min_length=1)],
        BeforeValidator(_listed_table),
    ] = "recipe"
    families: list[Family] | None = None
    folds: str | None = None
    thresholds: list[float] = []
    classes: list[float] = []
    sheet_shifts: Literal["report", "apply", "off"] = "report"
    new_sites: int = Field(default=0, ge=0, le=500)
    wanted_error: Positive | None = None
    # Settings of single methods
    power: Annotated[float, Field(ge=0.5, le=10)] | Literal["auto"] = 2.0
    radius: Positive | None = None
    sectors: Literal[1, 4, 8] = 1
    anisotropy: tuple[float, Annotated[float, Field(gt=0, le=1)]] | None = None
    order: int | None = Field(default=None, ge=1, le=8)
    mean: float | None = None
    block_size: Positive | None = None
    covariable: str | None = None
    simulations: int = Field(default=50, ge=10, le=1000)
    zones: LayerSettings | None = None
    # Cartography
    colours: Literal["viridis", "cividis", "magma", "YlGnBu", "YlOrBr"] = "viridis"
    isolines: list[float] | bool = True
    extras: list[Literal["pdf", "svg", "views"]] = []

    @field_validator("classes", "thresholds")
    @classmethod
    def _ascending(cls, limits: list[float]) -> list[float]:
        return sorted(set(limits))

    @field_validator("depth")
    @classmethod
    def _interval(cls, depth: str) -> str:
        limits = re.fullmatch(r"(\d+)\s*[-–]\s*(\d+)", depth.strip())
        if limits and int(limits[1]) < int(limits[2]):
            return f"{int(limits[1])}-{int(limits[2])}"
        if depth != "surface":
            raise ValueError('write "surface", or centimetres such as "0-30"')
        return depth

    def interval(self) -> tuple[int, int] | None:
        top, _, bottom = self.depth.partition("-")
        return (int(top), int(bottom)) if bottom else None

    def stem(self) -> str:
        """The start of this map's file names, safe on every file system."""
        name = re.sub(r"[^\w-]+", "_", self.property).strip("_")
        return f"{name}_{self.depth}"


class Config(ConfigSection):
    project: ProjectSettings
    sources: list[Source] = Field(min_length=1)
    coordinates: Coordinates | None = None
    matching: Matching = Matching()
    covariates: Covariates = Covariates()
    area: Area = Area()
    maps: list[MapSettings] = []

    @field_validator("maps", mode="before")
    @classmethod
    def _one_for_each(cls, maps: Any) -> Any:
        """Lists of properties and depths give a map for each pair, and "texture" stands for USDA's three fractions."""
        if not isinstance(maps, list) or not all(isinstance(entry, dict) and "property" in entry for entry in maps):
            return maps

        def each(value: Any) -> list[Any]:
            return value if isinstance(value, list) and value else [value]

        return [
            entry | {"property": part, "depth": depth}
            for entry in maps
            for name in each(entry["property"])
            for part in (TEXTURES[0] if name == "texture" else [name])
            for depth in each(entry.get("depth", "surface"))
        ]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for what, names in (
            ("[[sources]] have the name", [source.name for source in self.sources]),
            ("[[maps]] would both write", [settings.stem().lower() for settings in self.maps]),
        ):
            if twice := [name for name in names if names.count(name) > 1]:
                raise ValueError(f'two {what} "{twice[0]}"; change or remove one')
        return self


class Project:
    """A project file, and the folder that its paths start from."""

    def __init__(self, path: Path) -> None:
        self.path = (path / FILE_NAME if path.is_dir() else path).resolve()
        if not self.path.is_file():
            raise SoilbookError(f"{self.path} does not exist; `soilbook init FOLDER` writes a project file.")
        self.folder = self.path.parent
        try:
            self.config = Config(**read_toml(self.path))
        except ValidationError as error:
            raise SoilbookError(f"{self.path}: {_explain(error)}") from error
        for hints in filter(None, [*self.config.sources, self.config.coordinates]):
            check_hints(hints, self.vocabulary, str(self.path))

    @cached_property
    def vocabulary(self) -> Vocabulary:
        own = self.config.project.vocabulary
        return load_vocabulary(self.file(own, "[project] vocabulary") if own else None)

    @property
    def decisions_file(self) -> Path:
        return self.folder / self.config.project.decisions

    def files(self, patterns: list[str], key: str) -> list[Path]:
        """What the paths or wildcard patterns name. Each must name something."""
        found: list[Path] = []
        for pattern in patterns:
            pattern = pattern.replace("\\", "/")
            names = _matches(pattern, self.folder)
            if not names:
                raise SoilbookError(f'{self.path}: {key} names "{pattern}", which does not exist; correct the path.')
            found += sorted(Path(os.path.normpath(self.folder / name)) for name in names)
        return list(dict.fromkeys(found))

    def file(self, name: str, key: str) -> Path:
        found = self.files([name], key)
        if len(found) > 1:
            raise SoilbookError(f'{self.path}: {key} must name one file, but "{name}" fits {len(found)}.')
        return found[0]

    def datasets(self, patterns: list[str], key: str) -> list[Path]:
        """The rasters or vector files that the patterns name, without the sidecars that a wildcard finds too."""
        return without_sidecars(self.files(patterns, key))

    def rasters(self) -> tuple[list[Path], list[Path]]:
        """The DEM's tiles, and the bands."""
        covariates = self.config.covariates
        return self.datasets(covariates.dem, "[covariates] dem"), self.datasets(covariates.bands, "[covariates] bands")

    def map_inputs(self) -> list[Path]:
        """Every file that only the maps depend on."""
        config, (dem, bands) = self.config, self.rasters()
        layers = [*config.covariates.layers, *(settings.zones for settings in config.maps if settings.zones)]
        named = [
            *dem,
            *bands,
            *self.files([layer.path for layer in layers], "a layer"),
            *self.files([mask.path for mask in config.area.mask], "[area] mask"),
        ]
        folds = self.files([settings.folds for settings in config.maps if settings.folds], "[[maps]] folds")
        return list(dict.fromkeys([*with_sidecars(*named), *folds]))

    def output_folder(self, chosen: Path | None) -> Path:
        return (chosen or self.folder / "out").resolve()

    def relative(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path, self.folder)).as_posix()
        except ValueError:  # on another Windows drive
            return path.as_posix()


def _matches(pattern: str, folder: Path) -> list[str]:
    """Each pair of brackets is part of a name if some file fits that reading, and else a set of characters."""
    if (folder / pattern).exists():
        return [pattern]
    readings = []
    for number, part in enumerate(re.split(r"(\[[^/\]]*\])", pattern)):
        is_bracketed = number % 2 == 1
        readings.append([f"[[]{part[1:]}", part] if is_bracketed and number < 2 * MOST_BRACKETS else [part])
    for parts in product(*readings):
        if names := glob.glob("".join(parts), root_dir=folder, recursive=True):
            return names
    return []


def check_hints(hints: Hints, vocabulary: Vocabulary, where: str) -> None:
    known = [*vocabulary.fields, *(name for name, field in vocabulary.properties.items() if not field.derived), IGNORE]
    for header, name in hints.columns.items():
        if name not in known:
            raise SoilbookError(
                f'{where}: column "{header}" is given the unknown name "{name}". {did_you_mean(name, known)}'
            )
    try:
        b"x".decode(hints.encoding or "utf-8", "ignore")
    except LookupError as error:
        raise SoilbookError(f'{where}: "{hints.encoding}" is no encoding; write one such as "windows-1250".') from error


def hints_from_options(columns: list[str], units: list[str], encoding: str | None, vocabulary: Vocabulary) -> Hints:
    if odd := [pair for pair in (*columns, *units) if "=" not in pair]:
        raise SoilbookError(f'"{odd[0]}" lacks an equals sign; write it as HEADER=NAME, such as PRID=label.')
    named, measured = (dict(pair.rsplit("=", 1) for pair in pairs) for pairs in (columns, units))
    hints = Hints(columns=named, units=measured, encoding=encoding)
    check_hints(hints, vocabulary, "soilbook read")
    return hints


def table_model(name: str) -> type[ConfigSection]:
    """The model of a table in the project file, whether it is optional, repeated or neither."""
    annotation: Any = Config.model_fields[name].annotation
    return next(iter(get_args(annotation)), annotation)


def _explain(error: ValidationError) -> str:
    # A misspelt key also makes the right one "missing"; the misspelling is the cause.
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    keys = [part for part in problem["loc"] if isinstance(part, str)][:2]
    message = problem["msg"].removeprefix("Value error, ")
    if not keys:
        return f"{message}."
    where = f'"{keys[1]}" in [{keys[0]}]' if len(keys) > 1 else f"[{keys[0]}]"
    if problem["type"] == "extra_forbidden":
        if (last := str(problem["loc"][-1])) != keys[-1]:  # in a table within the table
            inner: dict[str, type[ConfigSection]] = {
                "variogram": VariogramStructure,
                "boundary": LayerFile,
                "mask": LayerFile,
            }
            known = inner.get(keys[1], LayerSettings).model_fields
            return f'"{last}" in {where} is not a known key. {did_you_mean(last, known)}'
        known = table_model(keys[0]).model_fields if len(keys) > 1 else Config.model_fields
        return f"{where} is not a known key. {did_you_mean(keys[-1], known)}"
    if problem["type"] == "missing" and problem["loc"][-1] == keys[-1]:
        return f"{where} is missing; add it."
    if problem["type"] == "list_type" and len(keys) == 1:
        return f"write [[{keys[0]}]], with double brackets."
    return f"{where} is not right: {message[0].lower()}{message[1:]}."
