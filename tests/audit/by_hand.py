"""A market solved on paper, so that the audit is held to the model and not to the solver.

Gas is offered at S, compressed to A's greatest pressure, and piped to a bid at B's least.
"""

from math import pi, sqrt

import numpy as np

from gaslmp import Case
from gaslmp.result.outcome import Limit, Outcome
from gaslmp.result.settlement import Settlement

DAY = 86_400.0
P_S, P_A, P_B = 50e5, 70e5, 40e5
SPEED, LENGTH, DIAMETER, FRICTION = 350.0, 80e3, 0.6, 0.01
COEFFICIENT, EXPONENT, FUEL_RATE = 5e5, 0.25, 8e-8
OFFER, BID = 0.2, 0.5

CASE = Case.from_frames(
    settings={
        "sound_speed [m/s]": SPEED,
        "standard_density [kg/m3]": 0.75,
        "compression_exponent": EXPONENT,
    },
    nodes=[
        {"id": "S", "p_fixed [Pa]": P_S},
        {"id": "A", "p_max [Pa]": P_A},
        {"id": "B", "p_min [Pa]": P_B},
    ],
    pipes=[
        {"id": "AB", "from": "A", "to": "B", "friction": FRICTION}
        | {"length [m]": LENGTH, "diameter [m]": DIAMETER}
    ],
    compressors=[
        {"id": "C", "from": "S", "to": "A"}
        | {"power_coefficient [J/kg]": COEFFICIENT, "fuel_rate [kg/J]": FUEL_RATE}
    ],
    orders=[
        {"id": "buy", "node": "B", "side": "bid", "price [$/kg]": BID, "max [kg/s]": 500},
        {"id": "sell", "node": "S", "side": "offer", "price [$/kg]": OFFER, "max [kg/s]": 500},
    ],
)


def solve():
    beta = SPEED**2 * FRICTION * LENGTH / (DIAMETER * (pi * DIAMETER**2 / 4) ** 2)
    flow, ratio = sqrt((P_A**2 - P_B**2) / beta), P_A / P_S
    power = COEFFICIENT * flow * (ratio**EXPONENT - 1)
    fuel = FUEL_RATE * power
    at_a = OFFER * (1 + fuel / flow)
    multiplier = (BID - at_a) / (2 * beta * flow)
    # What the fuel costs for each relative rise of the ratio.
    lifting = OFFER * FUEL_RATE * COEFFICIENT * flow * EXPONENT * ratio**EXPONENT
    congestion = (BID - at_a) * (1 - lifting / (2 * multiplier * P_A**2))
    paid, received = BID * flow * DAY, OFFER * (flow + fuel) * DAY
    prices, nothing = [at_a, BID, OFFER], [0.0, 0.0, 0.0]
    tables = {
        "nodes": {
            "price": prices,
            "price_low": prices,
            "price_high": prices,
            "pressure": [P_A, P_B, P_S],
            "energy": [OFFER] * 3,
            "compression": [at_a - OFFER, BID - OFFER - congestion, 0.0],
            "power_congestion": nothing,
            "pressure_congestion": [0.0, congestion, 0.0],
            "flow_congestion": nothing,
            "tariff": nothing,
            "quality": nothing,
            "security": nothing,
            "reference": [2, 2, 2],
        },
        "pipes": {
            "flow": [flow],
            "pressure_from": [P_A],
            "pressure_to": [P_B],
            "price_difference": [BID - at_a],
            "compression": [BID - at_a - congestion],
            "power_congestion": [0.0],
            "pressure_congestion": [congestion],
            "flow_congestion": [0.0],
            "tariff": [0.0],
            "quality": [0.0],
            "security": [0.0],
            "fuel": [0.0],
            "multiplier": [multiplier],
        },
        "compressors": {
            "mode": ["active"],
            "flow": [flow],
            "ratio": [ratio],
            "power": [power],
            "fuel": [fuel],
            "multiplier": [0.0],
            "discharge_price": [at_a],
        },
        "orders": {
            "quantity": [flow, flow + fuel],
            "curtailed": [0.0, 0.0],
            "price": [BID, OFFER],
            "payment": [paid, received],
            "surplus": [0.0, 0.0],
            "position": ["marginal", "marginal"],
            "total_price": [0.0, 0.0],
            "ramp_price": [0.0, 0.0],
            "carbon_cost": [0.0, 0.0],
        },
    }
    return Outcome(
        "local_optimum",
        paid - received,
        tables={
            name: {column: np.array([row]) for column, row in columns.items()}
            for name, columns in tables.items()
        },
        limits=(
            _limit("S", "p_fixed", "upper", P_S, lifting / P_S),
            _limit("A", "p_max", "upper", P_A, 2 * multiplier * P_A - lifting / P_A),
            _limit("B", "p_min", "lower", P_B, 2 * multiplier * P_B),
        ),
        settlement=Settlement(paid, received, 0.0, paid - received, True),
    )


def _limit(node, name, side, value, multiplier):
    rent = multiplier * DAY * (value if side == "upper" else -value)
    return Limit("nodes", node, name, 0, side, value, multiplier * DAY, rent)
