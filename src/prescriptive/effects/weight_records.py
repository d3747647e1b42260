"""The record of the weights that make each arm stand for all patients."""

from prescriptive.cautions import Caution
from prescriptive.errors import counted
from prescriptive.records import Omittable, Record


class Weights(Record):
    """The inverse probabilities of assignment at a decision, times any weights for dropout."""

    largest: float
    extreme_from: int
    n_extreme: int | None  # None if withheld
    # If estimated: a histogram of each arm's probability, among those who received each arm.
    overlap: Omittable[dict[str, dict[str, list[int]]]] = None

    @property
    def warnings(self) -> list[Caution]:
        if not self.n_extreme:
            return []
        doubt = (
            f"The weight is above {self.extreme_from} for {counted(self.n_extreme, 'patient')}, "
            f"and the largest is {self.largest:,.0f}. Estimates lean heavily on them."
        )
        remedy = "Consider leaving out patients who could hardly have had every arm."
        return [Caution("extreme_weights", doubt, remedy, "where")]
