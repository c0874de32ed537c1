"""Model earths that need no download."""

import numpy as np

from sparseis._compute import Array
from sparseis.physics.depth import two_way_times
from sparseis.physics.reflectivity import Rock


def mudrock_vs(vp: Array) -> Array:
    """S velocity on the mudrock line of Castagna et al. (1985): ``vp = 1.16 vs + 1360`` m/s."""
    return (vp - 1360) / 1.16


def gardner_density(vp: Array) -> Array:
    """Density (kg/m³) by the relation of Gardner et al. (1974): ``310 vp^(1/4)``."""
    return 310 * vp**0.25


def faulted_earth(seed: int, shape: tuple[int, int] = (1701, 351)) -> Rock:
    """Folded and faulted layers (x, z) on a 10 m grid, under 460 m of water.

    It is laid out like Marmousi2, with a gas sand at x = 2550 to 3400 m and z = 1060 to 1100 m.
    """
    rng = np.random.default_rng(seed)
    x, z = np.ogrid[: shape[0], : shape[1]]
    folds = np.zeros(x.shape)
    for phase in rng.uniform(0, 7, 3):
        height = rng.uniform(4, 12)
        width = rng.uniform(40, 160)
        folds += height * np.sin(x / width + phase)
    age = z + folds * z / 200  # the depth at which each point was laid down
    for place in np.arange(60, shape[0], 170):
        shift = rng.uniform(-40, 40)
        slope = rng.uniform(-0.7, 0.7)
        throw = rng.uniform(-9, 9)
        beyond_fault = x - place - shift > slope * z
        age = np.where(beyond_fault, age + throw, age)
    tops = np.cumsum(rng.uniform(3, 16, shape[1])) - 100
    velocity = (1650 + 7 * np.maximum(tops - 46, 0)) * rng.uniform(0.95, 1.2, tops.size)
    vp = velocity[np.searchsorted(tops[:-1], age)]
    vs = mudrock_vs(vp)
    density = gardner_density(vp)
    gas = ((x - 297) / 43) ** 2 + ((z - 107.5) / 2.2) ** 2 < 1
    vp = np.where(gas, 0.7 * vp, vp)
    density = np.where(gas, 0.88 * density, density)
    water = z < 46
    return Rock(np.where(water, 1500, vp), np.where(water, 0, vs), np.where(water, 1010, density))


def generated_log(seed: int) -> tuple[Array, Rock]:
    """Depths (m) and rocks of 600 m of log: beds of all thicknesses, so that it is not sparse."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    rng = np.random.default_rng(seed)
    depth = np.arange(2000, 2600, 0.15)

    def texture() -> Array:
        total = np.zeros(depth.size)
        for thickness in (3, 12, 50):  # in samples
            series = gaussian_filter1d(rng.standard_normal(depth.size), thickness)
            total += series / series.std()
        return total / np.sqrt(3)

    vp = (2400 + 1.6 * (depth - 2000)) * np.exp(0.07 * texture())
    vs = mudrock_vs(vp) * np.exp(0.06 * texture())
    density = gardner_density(vp) * np.exp(0.02 * texture())
    return depth, Rock(vp, vs, density)


def mean_in_samples(edges: Array, values: Array, times: Array) -> Array:
    """The mean around each of the even `times`, of layers with `values` between their `edges`.

    The first and the last layer go on for ever. A mean aliases less than a sample at a point.
    """
    dt = times[1] - times[0]
    bounds = np.append(times, times[-1] + dt) - dt / 2
    edges = np.array([min(edges[0], bounds[0]), *edges[1:-1], max(edges[-1], bounds[-1])])
    integral = np.append(0, np.cumsum(np.diff(edges) * values))
    return np.asarray(np.diff(np.interp(bounds, edges, integral)) / dt)


def columns_in_time(rock: Rock, places: Array, dz: float) -> list[tuple[Rock, Array]]:
    """At each of the `places` of an earth (x, z): its layers, and their tops in two-way time."""
    columns = []
    for place in places:
        layers = Rock(rock.vp[place], rock.vs[place], rock.density[place])
        depths = dz * np.arange(layers.vp.size)
        columns.append((layers, two_way_times(depths, layers.vp)))
    return columns


def impedance_in_time(rock: Rock, dz: float, times: Array) -> Array:
    """Acoustic impedance (x, time) of an earth (x, z) that is sampled every `dz` metres."""
    edges = np.pad(np.cumsum(2 * dz / rock.vp, axis=1), ((0, 0), (1, 0)))
    columns = zip(edges, np.log(rock.vp * rock.density), strict=True)
    return np.exp([mean_in_samples(*column, times) for column in columns])


def elastic_in_time(columns: list[tuple[Rock, Array]], times: Array) -> Array:
    """P and S impedance (x, 2, time) of `columns_in_time`, in the sample above each of `times`."""
    middles = times - (times[1] - times[0]) / 2
    logs = []
    for layers, tops in columns:
        edges = np.append(tops, tops[-1] + 1)
        speeds = layers.vp, np.maximum(layers.vs, 1)  # water has no logarithm
        logs.append([mean_in_samples(edges, np.log(v * layers.density), middles) for v in speeds])
    return np.exp(logs)
