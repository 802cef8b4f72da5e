"""Which of a generated city's riders want an e-bike. The effects are assumptions."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ...model.demand import Demand, Flows
from ...model.network import Network
from ...support.arrays import Floats, Ints

# What a ride adds to the log odds of wanting an e-bike. The city rises to the north, so e-bikes
# gather there, and classic bikes in the south.
FOR_EACH_KM, FOR_EACH_KM_UPHILL = 0.3, 0.7
KM_A_DEGREE = 111.2
WIDEST_LOG_ODDS = 100


@dataclass(frozen=True, eq=False)
class Wishes:
    network: Network
    log_odds: float  # for a ride of no length

    @classmethod
    def with_share(
        cls, share: float, network: Network, origin: Ints, destination: Ints, rides: Floats
    ) -> "Wishes":
        """The wishes by which this share of these rides is on e-bikes."""

        def excess(log_odds: float) -> float:
            chances = cls(network, log_odds).chances(origin, destination)
            return float(np.average(chances, weights=rides)) - share

        return cls(network, brentq(excess, -WIDEST_LOG_ODDS, WIDEST_LOG_ODDS))

    def chances(self, origin: Ints, destination: Ints) -> Floats:
        """The chance that the rider between each pair of stations wants an e-bike."""
        km, lat = self.network.km[origin, destination], self.network.lat
        uphill = (lat[destination] - lat[origin]) * KM_A_DEGREE
        return expit(self.log_odds + FOR_EACH_KM * km + FOR_EACH_KM_UPHILL * uphill)

    def shares(self, demand: Demand) -> tuple[Floats, Floats]:
        """The shares of the rentals and of the returns that are e-bikes, by [station, slot]."""
        every = demand.flows
        rate = every.rate * self.chances(every.origin, every.destination)
        flows = Flows(every.slot, every.origin, every.destination, every.seconds, rate)
        electric = Demand.from_flows(flows, *demand.rentals.shape)
        usual = rate.sum() / every.rate.sum()

        def share(part: Floats, whole: Floats) -> Floats:
            return np.divide(part, whole, np.full(whole.shape, usual), where=whole > 0)

        return share(electric.rentals, demand.rentals), share(electric.returns, demand.returns)
