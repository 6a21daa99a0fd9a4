"""Principal components of the covariates."""

from dataclasses import dataclass

import numpy as np

from soilbook.model.core.predictor import Floats


@dataclass(frozen=True)
class Components:
    names: tuple[str, ...]
    low: Floats  # each covariate is held between these
    high: Floats
    centre: Floats
    scale: Floats
    loadings: Floats  # shape (components, covariates)
    shares: Floats  # of the variance

    def __call__(self, covariates: Floats) -> Floats:
        return ((np.clip(covariates, self.low, self.high) - self.centre) / self.scale) @ self.loadings.T


def find_components(sample: Floats, names: tuple[str, ...], unbounded: tuple[str, ...], share: float) -> Components:
    """The fewest components that reach `share`. `unbounded` covariates are cut at their 1st and 99th percentile."""
    from sklearn.decomposition import PCA  # slow to import

    low, high = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    if not names:
        return Components(names, low, high, low, high, np.empty((0, 0)), low)
    for column in (names.index(name) for name in unbounded if name in names):
        low[column], high[column] = np.quantile(sample[:, column], [0.01, 0.99])
    sample = np.clip(sample, low, high)
    centre, spread = sample.mean(axis=0), sample.std(axis=0)
    scale = np.where(spread > 1e-7 * np.abs(centre), spread, np.inf)
    if np.isinf(scale).all():
        raise ValueError("every covariate is constant")
    pca = PCA(svd_solver="covariance_eigh").fit((sample - centre) / scale)
    count = int(np.searchsorted(np.cumsum(pca.explained_variance_ratio_), share - 1e-9)) + 1
    return Components(names, low, high, centre, scale, pca.components_[:count], pca.explained_variance_ratio_[:count])


@dataclass(frozen=True)
class Features:
    """Turns what a stack reads, a row for each place, into what methods take as their drift."""

    components: Components
    further: tuple[str, ...]  # the names of the covariates beyond the recipe's
    levels: tuple[Floats, ...]  # the classes of each categorical layer that get a column

    def __call__(self, kind: str, raw: Floats) -> Floats:
        """`kind` is "components", "all", "classes" or "none"."""
        own = self.components
        basic, further, codes = np.split(raw, np.cumsum([len(own.names), len(self.further)]), axis=1)
        classes = [
            np.where(np.isnan(column), np.nan, column == level)
            for column, levels in zip(codes.T, self.levels)
            for level in levels
        ]
        if kind == "none":
            return raw[:, :0]
        if kind == "classes":
            return codes[:, :1] if self.levels else own(basic)[:, :1]
        return np.column_stack(
            [own(basic), *classes] if kind == "components" else [np.clip(basic, own.low, own.high), further, *classes]
        )
