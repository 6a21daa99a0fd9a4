"""Natural Earth's outlines name the country of a point, also of small ones and on islands."""

import json

import pytest
import shapely
from shapely.geometry import shape

from soilbook.config.crs.countries import country_at, country_named, country_names, outlines_geojson
from soilbook.config.errors import SoilbookError


@pytest.mark.parametrize(
    ("lon", "lat", "name"),
    [
        (19.26, 42.44, "Montenegro"),
        (18.41, 43.86, "Bosnia and Herzegovina"),
        (14.44, 35.88, "Malta"),
        (9.55, 47.14, "Liechtenstein"),
        (28.2, -29.6, "Lesotho"),
        (-59.55, 13.17, "Barbados"),
        (-68.95, 12.17, "Curaçao"),
        (178.0 - 360, -17.8, "Fiji"),  # a web map counts on when it is dragged round the globe
        (-30, 30, None),
        (float("nan"), 0, None),
    ],
)
def test_the_country_at_a_point(lon, lat, name):
    assert country_at(lon, lat) == name


def test_every_country_is_drawn_and_found_by_its_name():
    features = json.loads(outlines_geojson())["features"]
    outlines = {feature["properties"]["name"]: shape(feature["geometry"]) for feature in features}
    assert sorted(outlines) == sorted(country_names())
    assert len(outlines) > 240
    assert [name for name, outline in outlines.items() if outline.is_empty] == []
    assert [name for name in outlines if country_named(name).name != name] == []
    assert shapely.contains_xy(outlines["Montenegro"], 19.26, 42.44)


def test_a_misspelt_country_gets_a_suggestion():
    with pytest.raises(SoilbookError, match="Montenegro"):
        country_named("Montenegor")
