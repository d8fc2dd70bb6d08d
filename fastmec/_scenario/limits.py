"""The limits that scenarios and input tables share.

They lie far beyond real use, and keep every energy finite and every byte total within int64.
"""

from fastmec._scenario import units
from fastmec._scenario.fields import Quantity, QuantityOrRange, QuantityOrUnlimited, QuantityOrZero

MAX_USERS = 10**9
MAX_TASKS = 10**7
MAX_CHANNELS = 10**8
MAX_CELLS = 10**7
MAX_SLOTS = 10**9
MAX_SEED = 2**63 - 1
MAX_LIBRARY_BYTES = 10**18
MAX_CELLS_A_SLOT = 1000  # A user may cross no more, since each of its waypoints is worked out.
ROUNDING = 1e-12  # Settings that differ by a smaller share count as equal.

SOFTWARE_SIZE = Quantity(units.BYTES, 0, 1e15)
INPUT_SIZE = Quantity(units.BYTES, 1, 1e15)
CYCLES = Quantity(units.CYCLES, 1, 1e18)
DURATION = Quantity(units.SECONDS, 1e-9, 1e9)
FREQUENCY = Quantity(units.HERTZ, 1, 1e18)
SERVER_CPU = QuantityOrZero(**vars(FREQUENCY))
CYCLES_PER_BIT = Quantity(units.CYCLES_PER_BIT, 1e-6, 1e12)
POWER = Quantity(units.WATTS, 1e-30, 1e6)
FREQUENCIES = QuantityOrRange(**vars(FREQUENCY))
POWERS = QuantityOrRange(**vars(POWER))
BIT_RATE = QuantityOrUnlimited(units.BIT_RATE, 1, 1e18)
WEIGHT = Quantity(units.NUMBER, 0, 1e12)
CACHE_SIZE = Quantity(units.BYTES, 0, MAX_LIBRARY_BYTES)
SPEED = Quantity(units.SPEED, 1e-3, 1e4)  # from 0, waypoint movement has no steady state
GAIN = Quantity(units.POWER_RATIO, 1e-40, 1)
MOST_FADED_GAIN = 1e6
PATH_LOSS = Quantity(units.DECIBELS, 0, 400)
DISTANCE = Quantity(units.METRES, 0, 1e8)
COORDINATE = Quantity(units.METRES, -1e8, 1e8)
LATITUDE = Quantity(units.DEGREES, -90, 90)
LONGITUDE = Quantity(units.DEGREES, -180, 360)
