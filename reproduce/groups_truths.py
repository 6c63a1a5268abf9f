"""Simulated studies of images within patients, for study_levels_groups.py."""

from dataclasses import dataclass, field

import numba
import numpy as np

IMAGES, POINTS_OF_A, REACH = 4, 60, 0.03


@dataclass(frozen=True)
class Truth:
    """Points of B lie near one of A with some chance, on a torus. An effect raises that chance.

    Tuples have an entry for each group. Counts are Poisson, and per unit of area.
    """

    patients: tuple = (8, 8)
    of_b: tuple = (60, 60)
    sides: tuple = (1, 1, 1)
    effect: float = 0.3  # where power is measured
    differ: bool = False  # the chance varies between patients
    spread: float = 0.0  # of the logarithm of each patient's abundance of B
    clustered: bool = False
    design: str = "groups"  # or covariate, paired or numeric
    options: dict = field(default_factory=lambda: {"types": ("A", "B")})

    def simulate(self, effect, rng):
        """For each image its patient, group and age; and its side, coordinates and codes."""
        rows, images = [], []
        groups = np.repeat(np.arange(len(self.patients)), self.patients)
        for patient, group in enumerate(groups):
            chance = 0.3 + (rng.uniform(-0.15, 0.15) if self.differ else 0.0)
            richness, age = rng.lognormal(0, self.spread), 0.0
            if self.design == "covariate":
                age = rng.normal(1.5 * group)
                chance += 0.06 * (age - 0.75)
            values = [0, 1] if self.design == "paired" else [group]
            if self.design == "numeric":
                values = [rng.uniform()]
            for value in values:
                if self.design == "numeric":
                    of_b, side = self.of_b[0] * (self.of_b[1] / self.of_b[0]) ** value, 1
                    change = 1.7 * effect * value  # as much variance as two groups would have
                else:
                    of_b, side = self.of_b[value], self.sides[value]
                    change = effect if value == len(self.of_b) - 1 else 0.0
                own = rng.uniform(-0.05, 0.05) if self.design == "paired" else 0.0
                rates = np.array([POINTS_OF_A, richness * of_b])
                for _ in range(IMAGES):
                    rows.append((patient, value, age))
                    images.append(
                        image(float(side), rates, chance + change + own, self.clustered, rng)
                    )
        return tuple(rows), images


@numba.njit
def image(side, rates, chance, clustered, rng):
    """Coordinates and codes. A clustered type has eight clusters to the unit of area."""
    counts = np.array([rng.poisson(rate * side**2) for rate in rates])
    xy, codes = rng.uniform(0, side, (counts.sum(), 2)), np.repeat(np.arange(len(rates)), counts)
    parents = rng.uniform(0, side, (len(rates), round(8 * side**2), 2))
    for i, code in enumerate(codes):
        if code == 1 and counts[0] and rng.random() < chance:
            centre, spread = xy[int(rng.random() * counts[0])], REACH
        elif clustered:
            centre, spread = parents[code, int(rng.random() * parents.shape[1])], 0.05
        else:
            continue
        for axis in range(2):
            xy[i, axis] = rng.normal(centre[axis], spread) % side
    return side, xy, codes


@dataclass(frozen=True)
class ManyTypes:
    """Ten types in 8 + 8 patients. Three differ in abundance, and two are often absent.

    B lies near A, by a chance that varies between patients. An effect changes only that pair, and
    B with itself.
    """

    design: str = "groups"
    options: dict = field(
        default_factory=lambda: {"types": "all", "r": np.linspace(0.01, 0.15, 15)}
    )

    def simulate(self, effect, rng):
        rates = [[60, 60, 30, 30, 30, 8, 8, 80, 20, 20], [60, 60, 30, 30, 30, 80, 80, 8, 20, 20]]
        rows, images = [], []
        for patient, group in enumerate(np.repeat([0, 1], 8)):
            own = rates[group] * rng.lognormal(0, 0.4, 10)
            own[0] = POINTS_OF_A
            own[8:] = np.where(rng.random(2) < (0.15, 0.35)[group], 0.0, own[8:])
            chance = rng.uniform(0.15, 0.45) + effect * group
            for _ in range(IMAGES):
                rows.append((patient, group, 0.0))
                images.append(image(1.0, own, chance, False, rng))
        return tuple(rows), images
