"""Lays a survey out in each shape of docs/inputs.md.

A function takes the profiles and a `Typist`. It returns the rows of one sheet, or the rows of several by their names.
"""

from itertools import zip_longest

REPLICATES = (0.98, 1.02)  # times the true value


def _horizons(profiles):
    return [horizon for profile in profiles for horizon in profile]


def _deepest(profiles):
    return max(profiles, key=len)


def _padded(profile, profiles):
    """With None for each horizon that the deepest profile has more."""
    return [*profile, *[None] * (len(_deepest(profiles)) - len(profile))]


def _beside(tables, *, gap):
    rows = []
    for parts in zip_longest(*tables, fillvalue=()):
        rows.append([])
        for table, part in zip(tables, parts):
            width = max(map(len, table)) + gap
            rows[-1] += [*part, *[None] * (width - len(part))]
    return rows


def _turned(rows):
    return [list(column) for column in zip(*rows)]


def _one_profile(profile, typist):
    header = [typist.header("depth"), *typist.headers()]
    return [header, *([typist.range(horizon), *typist.results(horizon)] for horizon in profile)]


def plain(profiles, typist):
    rows = [[typist.label(horizon), typist.range(horizon), *typist.results(horizon)] for horizon in _horizons(profiles)]
    return [[typist.header("profile"), typist.header("depth"), *typist.headers()], *rows]


def depths_in_headers(profiles, typist):
    pattern = typist.random.choice(("{header} {depth}", "{depth} {header}"))
    header = [
        pattern.format(header=header, depth=typist.range_with_unit(horizon))
        for header in typist.headers()
        for horizon in _deepest(profiles)
    ]
    rows = [[typist.header("profile"), *header]]
    for profile in profiles:
        results = [typist.result(horizon, name) for name in typist.properties for horizon in _padded(profile, profiles)]
        rows.append([profile[0].label, *results])
    return rows


def _groups_under_titles(profiles, typist, *, titles, header, cells_of):
    """A row for each profile, with a group of columns for each horizon and a title over each group."""
    labels = [[typist.header("profile")], [None], *([profile[0].label] for profile in profiles)]
    layers = zip(*(_padded(profile, profiles) for profile in profiles))
    groups = [
        [[title], header, *(cells_of(horizon) if horizon else [] for horizon in layer)]
        for title, layer in zip(titles, layers)
    ]
    return _beside([labels, *groups], gap=0)


def depths_above_headers(profiles, typist):
    titles = map(typist.range_with_unit, _deepest(profiles))
    return _groups_under_titles(profiles, typist, titles=titles, header=typist.headers(), cells_of=typist.results)


def numbers_above_headers(profiles, typist):
    return _groups_under_titles(
        profiles,
        typist,
        titles=[f"{typist.header('horizon')} {index + 1}" for index in range(len(_deepest(profiles)))],
        header=[typist.header("top"), typist.header("bottom"), *typist.headers()],
        cells_of=lambda horizon: [typist.limit(horizon.top), typist.limit(horizon.bottom), *typist.results(horizon)],
    )


def numbered_horizons(profiles, typist):
    group = [typist.header("top"), typist.header("bottom"), *typist.headers()]
    pattern = typist.random.choice(("{header} {number}", "{header}_{number}", "{number}. {header}"))
    numbers = typist.random.choice(("1 2 3 4", "I II III IV")).split()[: len(_deepest(profiles))]
    header = [pattern.format(header=header, number=number) for number in numbers for header in group]
    rows = [[typist.header("profile"), *header]]
    for profile in profiles:
        rows.append([profile[0].label])
        for horizon in profile:
            rows[-1] += [typist.limit(horizon.top), typist.limit(horizon.bottom), *typist.results(horizon)]
    return rows


def down_the_side(profiles, typist):
    return _turned(plain(profiles, typist))


def down_the_side_under_headings(profiles, typist):
    rows = []
    for profile in profiles:
        header = [typist.header("property"), typist.header("unit"), *map(typist.range_with_unit, profile)]
        rows += [[typist.heading(profile)], header]
        for name in typist.properties:
            results = [typist.result(horizon, name) for horizon in profile]
            rows.append([typist.words[name], typist.units.get(name), *results])
        rows.append([])
    return rows


def under_headings(profiles, typist):
    return [row for profile in profiles for row in ([typist.heading(profile)], *_one_profile(profile, typist), [])]


def two_tables_under_headings(profiles, typist):
    rows = []
    for profile in profiles:
        table = _one_profile(profile, typist)
        middle = (len(table[0]) + 1) // 2
        rows += [[typist.heading(profile)], *(row[:middle] for row in table), []]
        rows += [*([row[0], *row[middle:]] for row in table), []]
    return rows


def side_by_side(profiles, typist):
    return _beside([plain(profiles[:2], typist), plain(profiles[2:], typist)], gap=typist.random.randint(0, 1))


def side_by_side_under_headings(profiles, typist):
    tables = [[[typist.heading(profile)], *_one_profile(profile, typist)] for profile in profiles]
    return _beside(tables, gap=typist.random.randint(0, 1))


def sharing_their_depths(profiles, typist):
    depths = [[None], [typist.header("depth")], *([typist.range(horizon)] for horizon in _deepest(profiles))]
    tables = [[[typist.heading(profile)], typist.headers(), *map(typist.results, profile)] for profile in profiles]
    return _beside([depths, *tables], gap=0)


def one_result_in_each_row(profiles, typist):
    rows = [
        [horizon.label, typist.range(horizon), typist.words[name], typist.result(horizon, name), typist.units.get(name)]
        for horizon in _horizons(profiles)
        for name in typist.properties
        if name in horizon.values
    ]
    if typist.random.random() < 0.5:
        typist.random.shuffle(rows)
    return [[typist.header(term) for term in ("profile", "depth", "property", "result", "unit")], *rows]


def replicates_in_columns(profiles, typist):
    suffixes = {f"{typist.header('replicate')} {index + 1}": times for index, times in enumerate(REPLICATES)}
    if typist.random.random() < 0.5:
        suffixes[typist.header("mean")] = 1
    header = [f"{header} {suffix}" for header in typist.headers() for suffix in suffixes]
    rows = [[typist.header("profile"), typist.header("depth"), *header]]
    for horizon in _horizons(profiles):
        results = [
            typist.result(horizon, name, times=times) for name in typist.properties for times in suffixes.values()
        ]
        rows.append([typist.label(horizon), typist.range(horizon), *results])
    return rows


def replicates_in_rows(profiles, typist):
    counters = dict(enumerate(REPLICATES, 1))
    if typist.random.random() < 0.5:
        counters[typist.header("mean")] = 1
    rows = [
        [horizon.label, typist.range(horizon), counter, *typist.results(horizon, times=times)]
        for horizon in _horizons(profiles)
        for counter, times in counters.items()
    ]
    return [[*map(typist.header, ("profile", "depth", "replicate")), *typist.headers()], *rows]


def sheet_for_each_depth(profiles, typist):
    sheets = {}
    for horizon in _horizons(profiles):
        rows = sheets.setdefault(typist.sheet_name(horizon), [[typist.header("profile"), *typist.headers()]])
        rows.append([horizon.label, *typist.results(horizon)])
    return sheets


def sheet_for_each_profile(profiles, typist):
    return {profile[0].label: _one_profile(profile, typist) for profile in profiles}


def bottoms_only(profiles, typist):
    rows = [
        [typist.label(horizon), typist.limit(horizon.bottom), *typist.results(horizon)]
        for horizon in _horizons(profiles)
    ]
    return [[typist.header("profile"), typist.header("bottom"), *typist.headers()], *rows]


def middle_depths(profiles, typist):
    rows = [[*map(typist.header, ("profile", "middle", "top", "bottom")), *typist.headers()]]
    for horizon in _horizons(profiles):
        depths = ((horizon.top + horizon.bottom) / 2, horizon.top, horizon.bottom)
        rows.append([typist.label(horizon), *map(typist.limit, depths), *typist.results(horizon)])
    return rows


def depth_in_the_name(profiles, typist):
    rows = [
        [f"{horizon.label} {typist.range_with_unit(horizon)}", *typist.results(horizon)]
        for horizon in _horizons(profiles)
    ]
    return [[typist.header("sample"), *typist.headers()], *rows]


def with_compound_labels(profiles):
    """Two profiles at each site, which are numbered from 1 at each."""
    labels = [f"{'NSW'[index // 2]}B {index % 2 + 1}" for index in range(len(profiles))]
    return [[horizon._replace(label=label) for horizon in profile] for label, profile in zip(labels, profiles)]


def named_by_several_columns(profiles, typist):
    """The profiles come from `with_compound_labels`."""
    rows = [
        [*horizon.label.split(), typist.range(horizon), *typist.results(horizon)] for horizon in _horizons(profiles)
    ]
    return [[*map(typist.header, ("site", "profile", "depth")), *typist.headers()], *rows]


# By the sections of docs/inputs.md
SHAPES_BY_SECTION = {
    "Depths in the headers": (depths_in_headers, depths_above_headers),
    "Numbered horizons": (numbered_horizons, numbers_above_headers),
    "Properties down the side": (down_the_side, down_the_side_under_headings),
    "Small tables under headings": (under_headings, two_tables_under_headings),
    "Tables side by side": (side_by_side, side_by_side_under_headings, sharing_their_depths),
    "One result in each row": (one_result_in_each_row,),
    "Replicates": (replicates_in_columns, replicates_in_rows),
    "A sheet for each depth": (sheet_for_each_depth,),
    "A sheet for each profile": (sheet_for_each_profile,),
    "Bottoms only": (bottoms_only,),
    "Middle depths": (middle_depths,),
    "The depth in the sample's name": (depth_in_the_name,),
    "A profile named by several columns": (named_by_several_columns,),
}
SHAPES = [plain, *(shape for shapes in SHAPES_BY_SECTION.values() for shape in shapes)]
NEED_FIXED_DEPTHS = (depths_in_headers, depths_above_headers, sharing_their_depths, sheet_for_each_depth)
