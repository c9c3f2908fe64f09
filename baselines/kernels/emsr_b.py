"""EMSR-b's protection levels, followed from one period to the next."""

from msec_env.kernels import compiled
from msec_env.utils.arrays import Array, Floats
from msec_env.utils.threads import Progress


@compiled
def fill_table(better: Floats, fare_ratios: Floats, table: Array, progress: Progress) -> None:
    """The least b with P(Bin(t − 1, better[j]) ≥ b) ≤ fare_ratios[j], nested across levels."""
    for level in range(1, table.shape[1]):
        progress.done[0] = level
        if progress.stop[0]:
            return
        chance, ratio = better[level], fare_ratios[level]
        # With D the demand still to come: tail = P(D ≥ least), mass = P(D = least − 1).
        least, tail, mass = 1, 0.0, 1.0
        for to_come in range(1, len(table) - 1):
            tail += chance * mass
            if tail > ratio * (1 + 1e-11) or ratio == 0:
                mass *= chance * to_come / least
                tail -= mass
                least += 1
            else:
                mass *= (1 - chance) * to_come / (to_come - least + 1)
            table[to_come + 1, level] = max(least, table[to_come + 1, level - 1])
