"""The one exchange between ranks that only the readers need."""

from ..team import Item, Team


class Ranks(Team):
    def swap(self, parcels: list[Item]) -> list[Item]:
        """Send one parcel to each rank, and get one from each."""
        if self._comm is None:
            return parcels
        self.gather(None)  # where a rank that has failed meets the others
        return list(self._comm.alltoall(parcels))
